"""Text tables, whatever their encoding and separator."""

import csv
import io
import re
from itertools import islice
from pathlib import PurePath
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from cadastre.core.errors import InputError
from cadastre.core.language import Text
from cadastre.core.run_log import RunLog
from cadastre.core.text import encoding_of
from cadastre.io.table.headers import HEAD_ROWS, MAX_COLUMNS, Header, Knows, find_header, is_number
from cadastre.io.table.numbers import holds
from cadastre.io.table.table import Table

_SEPARATORS = "\t;,|"
_HEAD_BYTES = 1 << 18
_COMMENT = re.compile(rb"(?m)^#[^\r\n]*")


def _as_utf8(data: bytes, label: str) -> bytes:
    encoding = encoding_of(data)
    if encoding != "utf-8":
        data = data.decode(encoding, errors="replace").encode()
    if data.count(0, 0, _HEAD_BYTES) > 2:
        raise InputError(f"{label}: it is not a table. Give a CSV, TSV, xlsx, ods or Parquet file.")
    return data if data.endswith(b"\n") else data + b"\n"


def _head(lines: list[bytes], separator: str) -> list[tuple[list[str], int]]:
    """The first rows, each with the number of lines up to its end."""
    reader = csv.reader((line.decode(errors="replace") for line in lines), delimiter=separator)
    try:
        return [(row, reader.line_num) for row in islice(reader, HEAD_ROWS)]
    except csv.Error:
        return []


def _rank(rows: list[list[str]], header: Header) -> tuple[int, float, int]:
    """A separator is right if it reveals the expected names, and cuts every row as it cuts the header."""
    widths = [len(row) for row in rows[header.position :] if row]
    even = widths.count(widths[0]) / len(widths) if widths and widths[0] > 1 else 0.0
    return header.known, even, len(header.cells)


def _parse(body: Any, separator: str, width: int, quoted: bool, on_ragged: Any = None) -> pa.Table:
    names = [str(column) for column in range(width)]
    return pa.csv.read_csv(
        pa.BufferReader(body),
        # Arrow numbers the ragged rows only when it works alone.
        pa.csv.ReadOptions(column_names=names, use_threads=on_ragged is None, block_size=1 << 22),
        pa.csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=quoted,
            ignore_empty_lines=False,
            invalid_row_handler=on_ragged,
        ),
        pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )


def _may_hold_rows(cell: str, separator: str, width: int) -> bool:
    """A quote that is not closed runs on to the next one. A true cell of several lines has few separators."""
    breaks = sum(map(bool, cell.splitlines())) - 1
    has_number = any(is_number(part.strip()) for part in re.split(rf"[\r\n{re.escape(separator)}]", cell))
    return breaks > 0 and has_number and cell.count(separator) >= max(1, breaks * (width - 1) * 0.8)


def _swallowed_rows(cell: str, where: str) -> InputError:
    breaks = sum(map(bool, cell.splitlines())) - 1
    return InputError(
        f"{where}: the quote before {cell[:20]!r} is not closed, and swallows the next "
        f"{'row' if breaks == 1 else f'{breaks} rows'}. Remove it, or close it."
    )


def _check_quotes(parsed: pa.Table, separator: str, label: str, first_row: int, run_log: RunLog) -> None:
    width, doubtful = parsed.num_columns, []
    for column, cells in enumerate(parsed.columns):
        if not (holds(cells, "\n") or holds(cells, "\r")):
            continue
        suspect = pc.and_(pc.match_substring_regex(cells, r"[\r\n]"), pc.match_substring(cells, separator))
        for row in np.flatnonzero(np.asarray(suspect)).tolist():
            if _may_hold_rows(cell := cells[row].as_py(), separator, width):
                # Swallowed rows begin with the rest of this one, and end with the cells before this column.
                first, *_, last = (line.count(separator) for line in cell.splitlines())
                if first <= width - 1 - column and (last == column or cell.endswith(("\n", "\r"))):
                    raise _swallowed_rows(cell, f"{label}, row {first_row + row}")
                doubtful.append(first_row + row)
    if doubtful:
        text = Text(
            "{file}: a quoted cell runs over several lines and looks like rows ({rows:5}). It was read as one "
            "cell. If its quote is not closed, close it.",
            file=PurePath(label).name,
            rows=doubtful,
        )
        run_log.note("warning", "cell-like-rows", text)


def _head_lines(data: bytes, label: str) -> list[bytes]:
    """Whole lines, however long the header."""
    end = re.compile(rb"[\r\n]|$").search(data, min(_HEAD_BYTES, len(data)))
    lines = data[: end.end() if end else None].splitlines(keepends=True)
    if max(line.count(mark.encode()) for line in lines[:HEAD_ROWS] for mark in _SEPARATORS) >= MAX_COLUMNS:
        raise InputError(
            f"{label}: it is past the limit of {MAX_COLUMNS:,} columns. Write it with a row for each amount."
        )
    return lines


def _parse_ragged(
    body: Any, separator: str, width: int, label: str, first_row: int, run_log: RunLog
) -> pa.Table:
    """Short rows are filled with blanks. A long one is refused, since its cells may have shifted."""
    texts: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        texts[row.number - 1] = row.text
        return "skip"

    regular = _parse(body, separator, width, True, set_aside)
    rows, short = [], []
    for position, text in texts.items():
        row = next(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
        if swallowing := [cell for cell in row if _may_hold_rows(cell, separator, width)]:
            raise _swallowed_rows(swallowing[0], f"{label}, row {first_row + position}")
        if text.startswith("#") and any(cell.strip() for cell in row[width:]):
            row = [text]
        elif any(cell.strip() for cell in row[width:]):
            raise InputError(
                f"{label}, row {first_row + position}: it has {len(row)} cells, and the header has {width}. "
                f"Put quotes around any cell that holds {separator!r}."
            )
        elif (
            1 < len(row) < width
            and not text.startswith("#")
            and any(is_number(cell.strip()) for cell in row[1:])
        ):
            short.append(first_row + position)
        rows.append((row + [""] * width)[:width])
    # Some programs never write the last blank cells. Where most rows are whole, a short one has lost a cell.
    if short:
        text_of_note = Text(
            "{file}: {count:,} rows have fewer cells than the header ({rows:5}). Their last cells"
            " were taken as blank.",
            file=PurePath(label).name,
            count=len(short),
            rows=short,
        )
        run_log.note("warning" if len(short) <= len(regular) else "info", "short-rows", text_of_note)
    mended = pa.table(
        [pa.array(cells, pa.string()) for cells in zip(*rows, strict=True)], regular.column_names
    )
    is_ragged = np.zeros(len(regular) + len(rows), dtype=bool)
    is_ragged[list(texts)] = True
    order = np.where(is_ragged, len(regular) + is_ragged.cumsum(), (~is_ragged).cumsum()) - 1
    return pa.concat_tables([regular, mended]).take(order)


def read_delimited(data: bytes, label: str, knows: Knows, run_log: RunLog) -> tuple[Table, int]:
    """The table, and how many of its headers were expected."""
    data = _as_utf8(data, label)
    quoted = b'"' in data
    if quoted and b"#" in data:  # a quote in a comment would swallow the rows after it
        data = _COMMENT.sub(
            lambda line: line[0].replace(b'"', b"'") if line[0].count(b'"') % 2 else line[0], data
        )
    lines = _head_lines(data, label)
    present = [mark for mark in _SEPARATORS if mark.encode() in b"".join(lines)]
    heads = {separator: _head(lines, separator) for separator in present or _SEPARATORS[0]}
    rows = {separator: [row for row, _ in head] for separator, head in heads.items()}
    headers = {separator: find_header(rows[separator], knows) for separator in heads}
    separator = max(heads, key=lambda mark: _rank(rows[mark], headers[mark]))
    header = headers[separator]
    if not header.cells:
        raise InputError(f"{label}: the file is empty.")
    if len(header.cells) == 1 and not header.known and " " in header.cells[0]:
        aligned = re.sub(rb" +", b"\t", re.sub(rb"(?m)^ +| +(?=\r?$)", b"", data))
        return read_delimited(aligned, label, knows, run_log) if aligned != data else _not_a_table(label)
    above = lines[: heads[separator][header.position][1]]
    body = pa.py_buffer(data)[sum(map(len, above)) :]
    width, first_row = len(header.cells), header.position + 2
    try:
        try:
            parsed = _parse(body if body.size else b"\n", separator, width, quoted)
        except pa.ArrowInvalid:
            parsed = _parse_ragged(body, separator, width, label, first_row, run_log)
    except (pa.ArrowInvalid, csv.Error):
        _not_a_table(label)
    if quoted and len(parsed) and "\n" in (last := parsed.columns[-1][-1].as_py()) and data.count(b'"') % 2:
        raise InputError(
            f"{label}, row {first_row + len(parsed) - 1}: the quote before {last[:20]!r} is not closed."
        )
    if quoted:
        _check_quotes(parsed, separator, label, first_row, run_log)
    titles = [separator.join(row).strip() for row in rows[separator][: header.position]]
    row_numbers = np.arange(len(parsed)) + first_row
    return Table(
        label, header.cells, parsed.columns, row_numbers, run_log, titles, separator=separator
    ), header.known


def _not_a_table(label: str) -> NoReturn:
    raise InputError(
        f"{label}: it cannot be cut into columns. Look for a quote that is not closed."
    ) from None
