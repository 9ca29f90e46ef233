"""The pages that are made from the tables and the code. Run this module to write them again."""

import inspect
import json
import re
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, get_args, get_origin

import typer
from pydantic import BaseModel

from cadastre.case.schema import Case
from cadastre.cli import application
from cadastre.core.shipped import table_header, table_names, table_title
from tests.manual.pages import GENERATED, ROOT
from tests.promises.offered import descriptions, public_names

MARK = "<!-- Made by `python -m tests.manual.generate`. Do not edit. -->"
KINDS = {
    str: "text",
    int: "whole number",
    float: "number",
    bool: "true or false",
    Path: "path",
    datetime: "date",
}


def cell(text):
    return " ".join(str(text).split()).replace("|", "\\|")


def credits():
    lines = [
        "# Credits of the shipped figures",
        MARK,
        "The BSD licence covers the code. It does not cover the figures in these tables, which remain the work of "
        "those credited: cite them, and see their terms before you pass a table on. "
        "[What each standing means](case-file.md#what-a-standing-means).",
    ]
    rows = ["| Table | Credit | Standing |", "| --- | --- | --- |"]
    for name in table_names():
        header = table_header(name)
        title = f"[{cell(table_title(name))}](../{name}.csv)"
        rows.append(f"| {title} | {cell(header['credit'])} | {cell(header['standing'])} |")
    rows.append(
        "| [Land and sea](../landcover/sea.tif) | NOAA's GLOBE 1.0 (public domain), by way of global-land-mask 1.0.0 "
        "(MIT), coarsened to 1 minute | derived |"
    )
    return "\n\n".join([*lines, "\n".join(rows)]) + "\n"


def kind_of(annotation):
    """In the words of a case file."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return kind_of(arguments[0])
    if origin is Literal:
        return ", ".join(f"`{json.dumps(word)}`" for word in arguments)
    if origin in (tuple, list):
        return f"list of {kind_of(arguments[0])}"
    if origin is dict:
        return f"{kind_of(arguments[1])} by name"
    if origin is not None:
        return " or ".join(dict.fromkeys(kind_of(one) for one in arguments if one is not type(None)))
    return "table" if is_section(annotation) else KINDS.get(annotation, "value")


def is_section(annotation):
    return (
        get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel)
    )


def sections_in(annotation, key):
    """Each table under a key, with the key as a case file spells it."""
    if is_section(annotation):
        yield annotation, key
    for inner in get_args(annotation):
        yield from sections_in(inner, f"{key}.NAME" if get_origin(annotation) is dict else key)


def key_tables(section, key, seen):
    """A table that several keys share, such as a layer of shapes, is given once."""
    fields = {field.alias or name: field for name, field in section.model_fields.items()}
    tags = [get_args(field.annotation) for name, field in fields.items() if name in ("format", "method")]
    tag = (
        f": {tags[0][0]}"
        if tags and len(tags[0]) == 1 and section.__name__.endswith(("Output", "Profile"))
        else ""
    )
    seen[section] = key
    yield f"## `{key}`{tag}" if key else "## Top level"
    rows, inner = ["| Key | Takes | Default | Meaning |", "| --- | --- | --- | --- |"], []
    for name, field in fields.items():
        within = list(sections_in(field.annotation, f"{key}.{name}".lstrip(".")))
        same = "".join(f" Same keys as `{seen[one]}`." for one, _ in within if one in seen)
        plain = isinstance(field.default, str | int | float) and field.default != ""
        default = "required" if field.is_required() else f"`{json.dumps(field.default)}`" if plain else ""
        meaning = descriptions(section).get(f"{name}_" if field.alias else name, "")
        default = "" if (section, name) == (Case, "period") else default
        rows.append(f"| `{name}` | {kind_of(field.annotation)} | {default} | {cell(meaning)}{same} |")
        fresh = {one: path for one, path in within if one not in seen}
        seen |= fresh
        inner += fresh.items()
    yield "\n".join(rows)
    for one, path in inner:
        yield from key_tables(one, path, seen)


def keys_page():
    intro = "Every key of a [case file](case-file.md). Where a key takes a list, one value alone usually does too."
    return "\n\n".join(["# Reference: keys", MARK, intro, *key_tables(Case, "", {})]) + "\n"


def commands_page():
    parts = ["# Reference: commands", MARK]
    for name, command in typer.main.get_command(application()).commands.items():
        rows = ["| Argument | Meaning |", "| --- | --- |"]
        for one in command.params:
            flags = [flag for flag in one.opts if flag[0] == "-"]
            typed = " ".join(
                filter(None, [", ".join(flags), one.metavar or ("" if flags else one.name.upper())])
            )
            rows.append(f"| `{cell(typed)}` | {cell(one.help or '')} |")
        parts += [f"## `cadastre {name}`", inspect.cleandoc(command.help), "\n".join(rows)]
    return "\n\n".join(parts) + "\n"


def as_markdown(docstring):
    """A NumPy-style docstring."""
    summary, *rest = re.split(r"\n+(\w[\w ]*)\n-{3,}\n", docstring)
    yield summary
    for heading, body in zip(rest[::2], rest[1::2], strict=True):
        yield f"**{heading}**"
        if heading == "Examples":
            yield f"```text\n{body.strip()}\n```"
        elif heading in ("Parameters", "Returns", "Raises", "Attributes"):
            entries = (entry.partition("\n") for entry in re.split(r"\n(?=\S)", body.strip()))
            yield "\n".join(f"- `{name}`: {' '.join(text.split())}".rstrip(": ") for name, _, text in entries)
        else:
            yield body.strip()


def python_page():
    parts = ["# Reference: Python", MARK, "[From Python](python.md) shows these at work."]
    for name, one in sorted(public_names().items(), key=lambda item: item[0].casefold()):
        if not callable(one):
            continue
        parts.append(f"## `{name}`")
        if inspect.isfunction(one):
            given = [
                p.replace(annotation=p.empty)
                for p in inspect.signature(one).parameters.values()
                if p.name != "self"
            ]
            signature = re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(given)))
            parts.append(f"`{name}{signature}`")
        parts += as_markdown(inspect.getdoc(one))
    return "\n\n".join(parts) + "\n"


def generated_pages():
    return dict(zip(GENERATED, (credits(), keys_page(), commands_page(), python_page()), strict=True))


if __name__ == "__main__":
    for name, text in generated_pages().items():
        (ROOT / "docs" / name).write_text(text, encoding="utf-8")
