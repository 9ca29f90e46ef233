"""Everything that users can write against, a line each. Run this module to add new lines to `offered.txt`."""

import ast
import inspect
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer
from pydantic import BaseModel

import cadastre
from cadastre.case.schema import Case
from cadastre.cli import application

RECORD = Path(__file__).with_name("offered.txt")


def case_keys(annotation, path=""):
    """Dotted keys, and the words that a key accepts."""
    if get_origin(annotation) is Literal:
        yield from (f"{path} = {word}" for word in get_args(annotation))
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        formats = get_args(getattr(annotation.model_fields.get("format"), "annotation", None))
        table = f"{path}({formats[0]})" if path == "output" else path
        for name, field in annotation.model_fields.items():
            key = f"{table}.{field.alias or name}".lstrip(".")
            yield key
            yield from case_keys(field.annotation, key)
    else:
        for inner in get_args(annotation):
            yield from case_keys(inner, path)


@cache
def descriptions(section):
    """The docstring under each key of a table, by name."""
    found = {}
    for base in reversed([one for one in section.__mro__ if one.__module__.startswith("cadastre")]):
        for key, text in pairwise(ast.parse(inspect.getsource(base)).body[0].body):
            if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr):
                found[key.target.id] = inspect.cleandoc(text.value.value)
    return found


def undescribed(annotation):
    """The keys that the schema does not describe."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield from [f"{annotation.__name__}.{name}"] * (
                name not in descriptions(annotation) and name != "format"
            )
            yield from undescribed(field.annotation)
    for inner in get_args(annotation):
        yield from undescribed(inner)


def flags():
    for name, command in typer.main.get_command(application()).commands.items():
        yield f"cadastre {name}"
        for position, option in enumerate(command.params):
            yield from (f"cadastre {name} {flag if flag[0] == '-' else position}" for flag in option.opts)


def public_names():
    public = {name: getattr(cadastre, name) for name in cadastre.__all__}
    for kind in (cadastre.Cadastre, cadastre.Cells):
        public |= {f"{kind.__name__}.{name}": one for name, one in vars(kind).items() if name[0] != "_"}
    for module in set(dir(cadastre)) - set(cadastre.__all__):
        home = getattr(cadastre, module)
        public |= {f"{module}.{name}": getattr(home, name) for name in home.__all__}
    return public


def calls():
    for name, one in public_names().items():
        yield name
        parameters = inspect.signature(one).parameters.values() if inspect.isfunction(one) else ()
        for position, parameter in enumerate(parameters):
            place = "*" if parameter.kind == parameter.KEYWORD_ONLY else position
            default = "" if parameter.default is parameter.empty else "=..."
            yield f"{name}({place}: {parameter.name}{default})"


def offered():
    return {*(f"case {key}" for key in case_keys(Case)), *flags(), *(f"python {call}" for call in calls())}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(recorded() | offered())) + "\n", encoding="utf-8")
