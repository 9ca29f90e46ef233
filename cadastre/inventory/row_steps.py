"""The month, day or hour that each row of a dated table is for."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from cadastre.core.arrays import Array, Floats
from cadastre.core.errors import InputError
from cadastre.core.language import Text
from cadastre.core.period import MONTH, SECONDS_PER_DAY
from cadastre.core.units import SECONDS_PER_YEAR, parse_unit
from cadastre.inventory.cells import Cells
from cadastre.inventory.frames import constant, each, first_filled, from_codes, group_numbers, renamed, used
from cadastre.inventory.layout import Layout
from cadastre.inventory.request import InventoryRequest
from cadastre.inventory.roles import TIME_ROLES
from cadastre.inventory.sector_labels import is_sum_label
from cadastre.inventory.selection import year_in
from cadastre.io.clocks import stated_clock
from cadastre.io.dates import month_number, read_moments, to_utc
from cadastre.io.table.column_units import stated_unit

# For months of no stated year. It has 365 days.
ANY_YEAR = "1801"


def step_edges(texts: list[str]) -> tuple[Array, Array]:
    """The starts and ends, datetime64[s], of steps written 'start/end'; NaT for ''."""
    edges = np.array([text.split("/") if text else ["NaT", "NaT"] for text in texts], dtype="datetime64[s]")
    return edges.reshape(-1, 2)[:, 0], edges.reshape(-1, 2)[:, 1]


@dataclass(frozen=True)
class RowSteps:
    """For each row of a table. A step is written 'start/end' in UTC, and is '' for a row without a date."""

    # Either the steps, or the month numbers as text and their years.
    steps: pd.Categorical | None = None
    months: pd.Categorical | None = None
    years: pd.Categorical | None = None

    def of(self, cells: Cells, year: str) -> pd.Categorical:
        """The step of each cell. `year` is for months whose row and header give none."""
        rows = cells.rows
        if self.steps is not None:
            return self.steps.take(rows)
        in_header = np.array([measure.month for measure in cells.measures])[cells.measure]
        numbers = in_header if self.months is None else each(self.months, month_number, int)[rows]
        years = cells.by_measure(lambda measure: measure.year)
        years = years if self.years is None else first_filled(self.years.take(rows), years)
        years = renamed(years, lambda text: text if re.fullmatch(r"\d{4}", text) else year)
        starts = [
            np.datetime64(f"{text}-01") + at for text in years.categories for at in np.arange(12) * MONTH
        ]
        texts = ["", *(f"{start}/{start + MONTH}" for start in starts)]
        return from_codes(np.where(numbers > 0, years.codes.astype(int) * 12 + numbers, 0), texts)


def shares_of_year(steps: pd.Categorical, units: pd.Categorical, request: InventoryRequest) -> Floats:
    """What multiplies an amount that was converted as if its rate held all year."""
    starts, ends = step_edges(steps.categories.tolist())
    length_s = (ends - starts) / np.timedelta64(1, "s")
    periods = {unit: parsed.period for unit in used(units) if (parsed := parse_unit(unit))}
    if annual := [unit for unit, period in periods.items() if period == "year"]:
        text = Text(
            "its dated amounts are in {units}, and each was read as a rate that holds during its "
            "step. If they are each step's own mass, write the unit without 'per year'.",
            units=annual,
        )
        request.note("warning", "annual-rate-by-step", text)
    whole_months = np.round(length_s / (30.4 * SECONDS_PER_DAY))
    by_month = np.where(length_s >= 28 * SECONDS_PER_DAY, whole_months / 12, length_s / SECONDS_PER_YEAR)
    shares = np.where(
        each(units, lambda unit: periods.get(unit) == "month"),
        by_month[steps.codes],
        (length_s / SECONDS_PER_YEAR)[steps.codes],
    )
    return np.where(each(units, lambda unit: bool(periods.get(unit))) & ~np.isnan(shares), shares, 1.0)


def _spans(clock: Array, utc: Array) -> tuple[Array, Array]:
    """Months, if each has one date and they are whole months apart; else weeks, days, or the times' common step."""
    days = np.unique(clock)
    if (days != days.astype("datetime64[D]")).any():
        gaps_s = np.diff(np.unique(utc)).astype(np.int64)
        step_s = np.gcd.reduce(gaps_s) if gaps_s.size else 3600
        regular = step_s <= 3600 or (
            gaps_s.size > 2 and np.median(gaps_s) == step_s and step_s < SECONDS_PER_DAY
        )
        return utc, utc + np.timedelta64(step_s if regular else 3600, "s")
    months, gaps_s = days.astype("datetime64[M]"), np.diff(days).astype(np.int64)
    same_day = np.ptp(days - months) <= np.timedelta64(3, "D")
    if len(np.unique(months)) == len(days) > 1 and same_day and gaps_s.min() >= 28 * SECONDS_PER_DAY:
        count = 3 if len(days) > 2 and (np.diff(months) == 3 * MONTH).all() else 1
        return clock.astype("datetime64[M]"), clock.astype("datetime64[M]") + count * MONTH
    weekly = len(days) > 3 and np.gcd.reduce(gaps_s) == 7 * SECONDS_PER_DAY
    return clock, clock + np.timedelta64(7 if weekly else 1, "D")


def _dated_steps(layout: Layout, request: InventoryRequest) -> RowSteps:
    """Each distinct date is parsed once."""
    table = layout.table
    roles = {
        role: layout.roles[role]
        for role in ("year", *TIME_ROLES)
        if role in layout.roles and (role != "year" or "date" not in layout.roles)
    }
    texts = {role: table.text(column) for role, column in roles.items()}
    if "date" not in roles and "year" not in roles:
        texts = {"year": constant(str(request.section.year or ANY_YEAR), len(table)), **texts}
    if "month" in texts:
        texts["month"] = renamed(texts["month"], lambda text: str(month_number(text) or text))
    dated = each(texts.get("date", texts.get("month")), lambda text: bool(text) and not is_sum_label(text))
    kinds = group_numbers(pd.DataFrame(texts), list(texts))[0]
    _, first, kind = np.unique(kinds[dated], return_index=True, return_inverse=True)
    rows = np.flatnonzero(dated)[first]

    def header(role: str) -> str:
        written = table.headers[roles[role]] if role in roles else ""
        remark = written and (
            stated_unit(table, roles[role]) or (written if stated_clock(written.replace("_", " ")) else "")
        )
        return f"{role} ({remark})" if remark else role

    cells = [pa.array(np.asarray(column.take(rows)), pa.string()) for column in texts.values()]
    distinct = replace(
        table,
        headers=list(map(header, texts)),
        cells=cells,
        row_numbers=table.row_numbers[rows],
        typed={},
        units=[],
    )
    moments, timezone = read_moments(distinct), request.section.timezone
    timezone = None if timezone == "local" else timezone
    utc = moments.clock
    if (utc != utc.astype("datetime64[D]")).any():
        utc = to_utc(distinct, moments, timezone or "UTC", f"{request.key} timezone" if timezone else "")
        if moments.offsets_s is None and not moments.zone and not timezone:
            text = Text(
                "the hours of {file} were read as UTC. If they are local, set its `timezone`.",
                file=table.name,
            )
            request.note("warning", "inventory-times-utc", text)
    starts, ends = _spans(moments.clock, utc)
    if all(re.fullmatch(r"\d{4}\W\d\d?|\d\d?\W\d{4}", text) for text in cells[0].to_pylist()):
        starts, ends = utc.astype("datetime64[M]"), np.maximum(ends, utc.astype("datetime64[M]") + MONTH)
    codes = np.zeros(len(table), dtype=int)
    codes[dated] = kind + 1
    years = moments.clock.astype("datetime64[Y]").astype(str).tolist()
    # A few weeks around New Year are no choice between two years.
    is_choice = request.section.year is not None or np.ptp(moments.clock) >= np.timedelta64(366, "D")
    return RowSteps(
        steps=from_codes(codes, ["", *(f"{start}/{end}" for start, end in zip(starts, ends, strict=True))]),
        years=from_codes(codes, ["", *years])
        if (is_choice or len(set(years)) == 1) and years[0] != ANY_YEAR
        else None,
    )


def _repeats_over_dates(layout: Layout) -> bool:
    groups, _ = layout.row_groups(but=TIME_ROLES)
    return len(np.unique(layout.row_groups()[0])) > len(np.unique(groups))


def find_steps(layout: Layout, request: InventoryRequest) -> tuple[Layout, RowSteps | None]:
    """The steps of a dated table. A date that no source has two of may be the day that it was reported."""
    table, roles = layout.table, layout.roles
    undated = replace(layout, roles={role: at for role, at in roles.items() if role not in TIME_ROLES})
    if "date" in roles and request.section.time != "file" and not _repeats_over_dates(layout):
        if request.section.time is None:
            text = Text(
                "the amounts of {file} were read as annual, since no source has two values of "
                '{column!r}. If each is for that date alone, set time = "file".',
                file=table.name,
                column=layout.header("date"),
            )
            request.note("warning", "dates-not-steps", text)
        return undated, None
    if roles.keys() & {"date", "day"}:
        try:
            return layout, _dated_steps(layout, request)
        except InputError as problem:
            if request.section.time == "file":
                raise
            text = Text(
                "its dates could not be read, so its amounts were added up as annual. {problem}",
                problem=str(problem),
            )
            request.note("warning", "dates-unreadable", text)
            return undated, None
    if "*" in (request.section.sheet or "") and (month := month_number(table.part, digits=False)):
        layout = replace(layout, measures=[measure._replace(month=month) for measure in layout.measures])
    if "month" not in roles and not any(measure.month for measure in layout.measures):
        return layout, None
    months = table.text(roles["month"]) if "month" in roles else None
    return layout, RowSteps(
        months=months, years=renamed(table.text(roles["year"]), year_in) if "year" in roles else None
    )
