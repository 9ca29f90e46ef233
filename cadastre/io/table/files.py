"""From a file of any kind to the one table in it that the caller wants."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow as pa

from cadastre.core.errors import InputError, listing
from cadastre.core.language import Text
from cadastre.core.run_log import RunLog
from cadastre.core.text import fold
from cadastre.io.table.asides import without_asides
from cadastre.io.table.delimited import read_delimited
from cadastre.io.table.headers import Knows, tidy
from cadastre.io.table.table import Table

MAX_BYTES = 2_000_000_000
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
# Alone, these may be MapInfo's.
_ZIPPED = (*TABLE_SUFFIXES, ".tab", ".dat")
# By name, a workbook's sheets or an archive's files. Each gives its table and its count of known headers.
Parts = dict[str, Callable[[], tuple[Table, int]]]


def _check_size(size: int, label: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{label}: it is past the limit of {MAX_BYTES / 1e9:g} GB for one table. Split it.")


def _read_parquet(data: bytes, label: str, knows: Knows, run_log: RunLog) -> tuple[Table, int]:
    from pyarrow.parquet import ParquetFile

    stored = ParquetFile(pa.BufferReader(data)).read()
    cells = []
    for column in stored.columns:
        kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
        is_text = pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind)
        cells.append(column.cast(pa.string()).fill_null("") if is_text else column.cast(kind))
    headers = [tidy(name) for name in stored.column_names]
    return Table(label, headers, cells, np.arange(len(stored)) + 1, run_log), sum(map(knows, headers))


def _parts(data: bytes, label: str, knows: Knows, run_log: RunLog) -> Parts:
    """A file is known by its first bytes, since exports often bear the wrong suffix."""
    if data.startswith(b"\x1f\x8b"):
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        _check_size(len(data), label)
    if data.startswith(b"PAR1"):
        return {"": partial(_read_parquet, data, label, knows, run_log)}
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(io.BytesIO(data))
        _check_size(sum(member.file_size for member in archive.infolist()), label)
        if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            return _members(archive, label, knows, run_log)
    elif not data.startswith(b"\xd0\xcf\x11\xe0"):
        return {"": partial(read_delimited, data, label, knows, run_log)}
    from cadastre.io.table.workbook import Workbook

    workbook = Workbook(data)
    names = workbook.names
    labels = [f"{label}, sheet {name!r}" if len(names) > 1 else label for name in names]
    return {
        name: partial(workbook.read, name, sheet_label, knows, run_log)
        for name, sheet_label in zip(names, labels, strict=True)
    }


def _members(archive: zipfile.ZipFile, label: str, knows: Knows, run_log: RunLog) -> Parts:
    parts: Parts = {}
    for name in archive.namelist():
        member = PurePosixPath(name)
        if member.suffix.lower() in _ZIPPED and not member.name.startswith((".", "~$")):
            inner = _parts(archive.read(name), f"{label}, {name}", knows, run_log)
            parts |= {f"{name}/{sheet}" if len(inner) > 1 else name: part for sheet, part in inner.items()}
    return parts


def _is_called(part: str, name: str) -> bool:
    member = PurePosixPath(part)
    if "*" in name:
        return any(fnmatchcase(text.casefold(), name.casefold()) for text in (part, member.name))
    return name == part or "" != fold(name) in (fold(part), fold(member.name), fold(member.stem))


def _choose(parts: Parts, path: Path, sheet: str | None, likely: str, section: str) -> list[Table]:
    """The parts that are named, or else those that show the most expected headers."""
    named = [name for name in parts if name and _is_called(name, sheet or likely)]
    if sheet and not named and "" not in parts:
        raise InputError(f"{path}: no sheet is called {sheet!r}. It has: {listing(parts, 40)}.")
    years = [name for name in parts if re.fullmatch(r"(19|20)\d\d", name.strip())]
    if not named and section and len(years) > 1:
        problem = f"no sheet is for {likely}" if likely else "it has a sheet for each year"
        raise InputError(f"{path}: {problem}. Set `year` in {section} to one of: {listing(years, 60)}.")
    found, problems = {}, []
    for name in named or parts:
        try:
            found[name] = parts[name]()
        except InputError as problem:  # such as the read-me file of an archive
            problems.append(problem)
    found = {name: pair for name, pair in found.items() if pair[0].headers}
    if not found or (named and problems):
        raise problems[0] if problems else InputError(f"{path}: it holds no table.")
    most = max(known for _, known in found.values())
    best = (
        list(found)
        if named
        else [name for name, (_, known) in found.items() if known == most][: None if most else 1]
    )
    if others := [name for name in parts if name not in best and not named]:
        why = f" {problems[0]}" if problems else ""
        found[best[0]][0].run_log.note(
            "info",
            "sheets-unread",
            Text(
                "{file}: {read} was read, and not {others}.{why}",
                file=path.name,
                read=best,
                others=others,
                why=why,
            ),
        )
    return [replace(found[name][0], part=name) for name in best]


def read_tables(
    path: Path,
    run_log: RunLog,
    knows: Knows,
    *,
    sheet: str | None = None,
    likely_sheet: str = "",
    decimal: str | None = None,
    section: str = "",
) -> list[Table]:
    """The tables whose header row, sheet and separator show the most headers that the caller `knows`.

    `section` names the table of the case file where the user can set `sheet` and `decimal`.
    """
    run_log.use(path)
    try:
        _check_size(path.stat().st_size, str(path))
        tables = _choose(
            _parts(path.read_bytes(), str(path), knows, run_log), path, sheet, likely_sheet, section
        )
    except (PermissionError, IsADirectoryError) as error:
        raise InputError(
            f"{path}: it cannot be opened ({error.strerror}). Give a file that is readable."
        ) from None
    except _damage() as error:
        raise InputError(
            f"{path}: the file is damaged or locked by a password ({error}). Save or download it again."
        ) from None
    return [without_asides(replace(table, decimal=decimal, section=section)) for table in tables]


def only_table(tables: Sequence[Table], path: Path) -> Table:
    if len(tables) > 1:
        section = tables[0].section
        cure = f'Set `sheet` in {section} to "*" for all, or to one of' if section else "Keep only one of"
        parts = listing((table.part for table in tables), 40)
        raise InputError(f"{path}: it holds several tables that could be meant. {cure}: {parts}.")
    return tables[0]


def read_table(
    path: Path,
    run_log: RunLog,
    knows: Knows = lambda _: False,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    section: str = "",
) -> Table:
    """As `read_tables`, for a file that must hold only one."""
    return only_table(read_tables(path, run_log, knows, sheet=sheet, decimal=decimal, section=section), path)


def _damage() -> tuple[type[Exception], ...]:
    from python_calamine import CalamineError

    return CalamineError, zipfile.BadZipFile, zlib.error, pa.ArrowException, EOFError, OSError, RuntimeError
