"""A user's table of events: when and where each row happened."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from cadastre.case.natural import EventsSection
from cadastre.core.arrays import Array, Integers
from cadastre.core.errors import InputError, listing, suggestion
from cadastre.core.language import Text
from cadastre.core.period import DAY
from cadastre.core.run_log import RunLog
from cadastre.io.clocks import stated_clock
from cadastre.io.event_dates import parse_dates
from cadastre.io.table import read_columns
from cadastre.sources.natural.places import COORDINATES, locate, refuse
from cadastre.space.context import Context

# 14:30, 14h30 or, as satellite products write it, 1430 with or without its leading zeros.
_TIME_OF_DAY = r"\d\d?[:h]\d\d(?::\d\d(?:\.\d+)?)?|\d{1,4}"
_LOCAL = re.compile(r"(?i)(?<![a-z])(lst|lt|locale?)(?![a-z])")


class Placing(NamedTuple):
    """The fields of an `EventSource` that say where and when."""

    places: sparse.csr_array
    place: Integers
    start: Array
    end: Array


def read_events(
    section: EventsSection, run_log: RunLog, numbers: Sequence[str], text: Sequence[str] = ()
) -> pd.DataFrame:
    """The rows, with the columns of place and time and these further ones."""
    text, numbers = ["start", "time", "end", "zone", *text], [*COORDINATES, *numbers]
    known = [*text, *numbers]
    for name in section.columns:
        if name not in known:
            raise InputError(
                f"{section.path}: `columns` takes {listing(known, 20)}, not {name!r}.{suggestion(name, known)}"
            )
    return read_columns(
        section.path, run_log, text=text, numbers=numbers, optional=known, rename=section.columns
    )


def place_events(context: Context, section: EventsSection, rows: pd.DataFrame, instant: bool) -> Placing:
    """An `end` that is a date alone includes that day.

    With no end, a date lasts that day; a time lasts a second if `instant`, and else 24 hours.
    """
    places, place = locate(context, section, rows)
    path, headers = section.path, rows.attrs["headers"]
    # A zone may be named over the date or over the time of day.
    header = " ".join(headers[name] for name in ("start", "time") if name in headers)
    start, dated = parse_dates(_starts(rows, path), path, header)
    refuse(np.isnat(start), rows, path, "no date. Give it in a column `start` or `time`.")
    end, last_day = parse_dates(rows["end"], path, headers.get("end", ""))
    usual = np.where(instant & ~dated, np.timedelta64(1, "s"), DAY)
    end = np.where(np.isnat(end), start + usual, end + last_day * DAY)
    refuse(end <= start, rows, path, "`end` must come after the start.")
    if _LOCAL.search(header) and not (stated_clock(header.replace("_", " ")) or stated_clock(header)):
        text = Text(
            "{file}: {column!r} is in local time, but is read as UTC. Name its zone in the "
            "header, such as start (UTC-8).",
            file=path.name,
            column=header,
        )
        context.run_log.note("warning", "events-local-time", text)
    return Placing(places, place, start, end)


def _starts(rows: pd.DataFrame, path: Path) -> pd.Series:
    """Either column holds the moment; or `start` holds the date, and `time` the time of day."""
    start, time = rows["start"], rows["time"]
    both = start.ne("") & time.ne("") & start.str.len().le(len("2021-06-11"))
    if both.any():
        of_day = both & time.str.fullmatch(_TIME_OF_DAY)
        refuse(
            both & ~of_day & ~time.str.contains(r"\d{4}"),
            rows,
            path,
            "give `time` as 14:30, beside the date in `start`.",
        )
        digits = time.str.zfill(4).str.replace(r"^(\d\d)(\d\d)$", r"\1:\2", regex=True)
        start = start.mask(of_day, start + " " + digits.str.replace("h", ":").str.zfill(5))
    return start.where(start.ne(""), time)
