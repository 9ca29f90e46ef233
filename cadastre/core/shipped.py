"""The tables that ship with the program, under grids/, profiles/ and landcover/.

A table is a CSV file after `# name: text` lines that give its title, unit, credit, standing and key.
Where a default has changed, an `editions` column says when each row holds: '1', '2+' or '1-3'; blank for always.
"""

from functools import cache
from itertools import takewhile
from pathlib import Path

import pandas as pd

from cadastre.core.version import EDITION

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "_tables" if (_PACKAGE / "_tables").is_dir() else _PACKAGE.parent
FOLDERS = ("grids", "profiles", "landcover")


def table_names() -> list[str]:
    """Such as 'profiles/time/months'."""
    paths = (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.csv"))
    return sorted(path.relative_to(ROOT).with_suffix("").as_posix() for path in paths)


@cache
def _comment_lines(name: str) -> list[str]:
    with (ROOT / f"{name}.csv").open(encoding="utf-8") as stream:
        return list(takewhile(lambda line: line.startswith("#"), stream))


def table_header(name: str) -> dict[str, str]:
    """The comment lines by name. A repeated name continues its text."""
    header: dict[str, str] = {}
    for line in _comment_lines(name):
        label, _, text = line[1:].partition(":")
        header[label.strip()] = f"{header.get(label.strip(), '')} {text.strip()}".strip()
    return header


def table_title(name: str) -> str:
    """The title's first sentence."""
    return table_header(name)["title"].split(". ")[0]


def header_columns(name: str, label: str) -> list[str]:
    return [column.strip() for column in table_header(name).get(label, "").split(",") if column.strip()]


def _read(name: str) -> pd.DataFrame:
    text_columns = dict.fromkeys(
        ["editions", *header_columns(name, "key"), *header_columns(name, "text")], str
    )
    table = pd.read_csv(
        ROOT / f"{name}.csv",
        skiprows=len(_comment_lines(name)),
        dtype=text_columns,
        keep_default_na=False,
        na_values=[""],
    )
    for label in [label for label, column in table.items() if column.dtype.kind == "O" and column.hasnans]:
        table[label] = table[label].fillna("")
    return table if "standing" in table else table.assign(standing=table_header(name)["standing"])


def _holds_in(edition: int, editions: str) -> bool:
    first, _, last = editions.removesuffix("+").partition("-")
    return not editions or (
        int(first) <= edition and (editions.endswith("+") or edition <= int(last or first))
    )


@cache
def _in_edition(name: str, edition: int) -> pd.DataFrame:
    table = _read(name)
    if "editions" not in table:
        return table
    held = [editions for editions in table["editions"].unique() if _holds_in(edition, editions)]
    return table[table["editions"].isin(held)].drop(columns="editions").reset_index(drop=True)


def shipped_table(name: str, edition: int = EDITION) -> pd.DataFrame:
    """A table with a `standing` column. Key columns and those listed under `text` are text, blanks ''."""
    return _in_edition(name, edition).copy(deep=False)  # pandas copies a column when it is written to
