"""The span of time that each step of a gridded file covers."""

import re
from typing import Any, NamedTuple

import numpy as np

from cadastre.core.arrays import Array, Hours, Integers
from cadastre.core.language import Text
from cadastre.core.period import HOUR, years_of
from cadastre.inventory.request import InventoryRequest
from cadastre.inventory.selection import Selection
from cadastre.io.cf_time import is_dated, times_of
from cadastre.io.netcdf import UnreadableError, attribute, numbers

# The year of a file that names none. It has 365 days, and no inventory is of that year.
UNDATED_YEAR = 1601
_HOUR_S, _DAY_S = 3600, 86_400
# The bounds of a mean of twelve monthly stamps span eleven months only.
_LEAST_YEAR_S = 300 * _DAY_S
_MONTH_S = range(27 * _DAY_S, 32 * _DAY_S)
# NumPy's unit for each length of step, and the words that name it. The first that matches decides.
_LENGTHS = {
    "Y": r"1 year|^yr$|^P1Y|annual|yearly",
    "M": r"1 month|^mon$|^P1M|monthly",
    "D": r"1 day|24 hours|^day$|^P1D|^PT24H|daily",
    "h": r"1 hour|^1hr$|^PT1H|(?<![\d-])hourly",
}
# Such as EDGARv6.1_NOx_2018_7_ENE.0.1x0.1.nc.
_EDGAR_MONTH = re.compile(r"_((?:19|20)\d\d)_(0?[1-9]|1[0-2])(?:_.*)?\.0\.1x0\.1\.nc$")


def _next(moments: Any) -> Any:
    """A year, month, day or hour later, as they count in."""
    unit: Any = np.datetime_data(moments.dtype)
    return moments + np.timedelta64(1, unit)


class Spans(NamedTuple):
    # Along the file's time axis, in order of time.
    positions: Integers
    starts: Hours
    ends: Hours
    # Whether the length of a lone step rests on a mere word in the file.
    guessed: bool = False

    @property
    def fills_a_year(self) -> bool:
        year = self.starts[0].astype("datetime64[Y]")
        touching = (self.starts[1:] == self.ends[:-1]).all()
        return bool(touching and self.starts[0] == year and self.ends[-1] == _next(year))

    @property
    def is_annual(self) -> bool:
        return len(self.starts) == 1 and self.fills_a_year

    def periods(self, unit: str) -> Array:
        """How many years ('Y') or months ('M') each step lasts."""

        def elapsed(moments: Hours) -> Array:
            whole = moments.astype(f"datetime64[{unit}]")
            length = _next(whole).astype("datetime64[h]") - whole.astype("datetime64[h]")
            count: Array = (whole - self.starts[0].astype(whole.dtype)).astype(np.int64) + (
                moments - whole
            ) / length
            return count

        lengths: Array = elapsed(self.ends) - elapsed(self.starts)
        return lengths


def whole_units(moments: Array, unit: str) -> Spans:
    """The calendar years ('Y'), months ('M'), days ('D') or hours ('h') that these moments fall in."""
    starts = moments.astype(f"datetime64[{unit}]")
    return in_order(starts, _next(starts))


def in_order(starts: Array, ends: Array) -> Spans:
    order = np.argsort(starts, kind="stable")
    starts, ends = starts[order].astype("datetime64[h]"), ends[order].astype("datetime64[h]")
    if (starts[1:] < ends[:-1]).any() or (ends <= starts).any():
        raise UnreadableError(
            "its steps overlap, or last less than an hour. Give years, months, days or hours"
        )
    # A calendar without leap years skips 29 February, which the 28th then includes.
    skipped = np.append(starts[1:] - ends[:-1] == 24 * HOUR, False) & (ends - starts == 24 * HOUR)
    skipped &= np.char.endswith(np.datetime_as_string(ends, "D"), "-02-29")
    return Spans(order, starts, np.where(skipped, ends + 24 * HOUR, ends))


def whole_year(year: str) -> Spans:
    return whole_units(np.array([np.datetime64(year or f"{UNDATED_YEAR}")]), "Y")


def time_dimension(dataset: Any, dimensions: list[str]) -> str:
    def is_time(name: str) -> bool:
        dated = name in dataset.variables and is_dated(dataset[name])
        return dated or name.lower() in ("time", "year", "years", "month")

    return next(filter(is_time, dimensions), "")


def _time_axis(dataset: Any, variable: Any, dimension: str) -> Any:
    """The coordinate that dates the variable, which may be a single value; or None."""
    axis = dataset.variables.get(dimension)
    if axis is not None and (
        axis.dtype in (str, "S1") or is_dated(axis) or not numbers(axis[:]).max() <= 8784
    ):
        return axis
    if axis is not None and ((numbers(axis[:]) >= 1700) & (numbers(axis[:]) <= 2300)).all():
        return axis
    named = attribute(variable, "coordinates").split()
    beside = [
        other
        for other in dataset.variables.values()
        if is_dated(other) and (other.dimensions == (dimension,) or (other.name in named and not other.ndim))
    ]
    return min(beside, key=lambda other: other.name != "time", default=None)


def spans_of(
    dataset: Any, variable: Any, dimension: str, year: str, label: str, usual: str, request: InventoryRequest
) -> Spans:
    """`year` is what the file's name or attributes say. `usual` is the step of its product, if it has one."""
    axis, count = (
        _time_axis(dataset, variable, dimension),
        len(dataset.dimensions[dimension]) if dimension else 1,
    )
    if count == 1 and (month := _EDGAR_MONTH.search(label)):
        return whole_units(np.array([np.datetime64(f"{month[1]}-{int(month[2]):02d}")]), "M")
    if axis is None:
        return _undated(count, year, dimension)
    _, stamps, _, bounds, offset_s = times_of(dataset, axis, any_calendar=True)
    stamps = stamps + offset_s  # years, months and days go by the file's own dates
    if bounds is not None and (bounds[:, 1] > bounds[:, 0]).all():
        return _from_bounds(bounds)
    # cfgrib dates a mean by the end of its span.
    at_end = axis.name == "valid_time" and attribute(variable, "GRIB_stepType") == "avg"
    if count > 1:
        return _from_stamps(stamps, at_end, offset_s)
    moment = (stamps - at_end).astype("datetime64[s]")
    in_years = not is_dated(axis) or attribute(axis, "units").startswith("year")
    length = "Y" if in_years else _stated_length(dataset, variable, label, usual)
    if not length:
        text = Text(
            "{file} has one step, dated {date}, and nothing says how long it lasts. It was taken for the whole "
            "year. If it is a day or a month, give it time bounds.",
            file=label.rsplit("/", 1)[-1],
            date=str(moment[0].astype("datetime64[D]")),
        )
        request.note("warning", "step-span-unknown", text)
    if length in ("", "Y") or request.section.time == "profile":
        return whole_units(moment, "Y")
    return whole_units(moment, length)._replace(guessed=True)


def _undated(count: int, year: str, dimension: str) -> Spans:
    whole = whole_year(year or ("1604" if count in (366, 8784) else ""))
    if count == 1:
        return whole
    unit = {12: "M", 365: "D", 366: "D", 8760: "h", 8784: "h"}.get(count, "")
    moments = np.arange(whole.starts[0], whole.ends[0], dtype=f"datetime64[{unit or 'Y'}]")
    if (count, len(moments)) == (365, 366):
        moments = np.delete(moments, 59)
    if len(moments) != count:
        raise UnreadableError(
            f"its {count} steps along {dimension!r} have no dates, and are not the months, days or hours of a "
            "year. Give them units such as 'days since 2000-01-01'"
        )
    return whole_units(moments, unit)


def _from_bounds(bounds: Integers) -> Spans:
    lengths_s, middles = bounds[:, 1] - bounds[:, 0], (bounds.sum(axis=1) // 2).astype("datetime64[s]")
    if lengths_s.min() >= _LEAST_YEAR_S:
        return whole_units(middles, "Y")
    if lengths_s.min() in _MONTH_S and lengths_s.max() in _MONTH_S:
        months = whole_units(middles, "M")
        off = np.abs(months.starts - bounds[months.positions, 0].astype("datetime64[s]")).max()
        if len(bounds) >= 12 or off <= 24 * HOUR:
            return months
    # A day may be written as ending at 23:59.
    starts, ends = ((bounds + _HOUR_S // 2) // _HOUR_S).astype("datetime64[h]").T
    return in_order(starts, ends)


def _from_stamps(stamps: Integers, at_end: bool, offset_s: int) -> Spans:
    step_s, moments = int(np.diff(np.sort(stamps)).min()), (stamps - at_end).astype("datetime64[s]")
    if step_s >= _LEAST_YEAR_S:
        return whole_units(moments, "Y")
    if step_s in _MONTH_S:
        first = moments.min()
        if len(stamps) % 12 == 0 and first == first.astype("datetime64[Y]") + np.timedelta64(1, "M"):
            raise UnreadableError(
                "its months run from 1 February to 1 January, so each date may be its month's start or its end. "
                "Give it time bounds"
            )
        return whole_units(moments, "M")
    if step_s > _MONTH_S.stop or step_s % _HOUR_S or not step_s:
        raise UnreadableError(
            f"its steps, {step_s / _DAY_S:.3g} days apart, are not years, months, days or hours. Give it time bounds"
        )
    starts = stamps - step_s if at_end else stamps
    if step_s <= _DAY_S and (stamps % step_s >= step_s // 2 - _HOUR_S // 2).all() and not at_end:
        starts = stamps - stamps % step_s  # dated by their middle, or by their last hour
    starts = starts - offset_s
    return in_order(starts.astype("datetime64[s]"), (starts + step_s).astype("datetime64[s]"))


def _stated_length(dataset: Any, variable: Any, label: str, usual: str) -> str:
    """The length of a lone step that has no bounds, from the first thing that names one."""
    interval = re.search(r"interval: ([^,)]+)", attribute(variable, "cell_methods", "cell_method"))
    start, end = (attribute(dataset, f"time_coverage_{side}")[:10] for side in ("start", "end"))
    days = -1
    if all(re.fullmatch(r"\d{4}-(0\d|1[0-2])-([0-2]\d|3[01])", date) for date in (start, end)):
        days = (
            int((np.datetime64(end[:7]) - np.datetime64(start[:7])).astype(int) * 30)
            + int(end[8:])
            - int(start[8:])
        )
    unit = attribute(variable, "units")
    clues = (
        interval[1] if interval else "",
        "yearly" if days >= 300 else "monthly" if 27 <= days <= 31 else "daily" if 0 <= days <= 1 else "",
        attribute(dataset, "time_coverage_duration", "time_coverage_resolution", "frequency"),
        "monthly" if "month" in unit else "",
        attribute(variable, "long_name"),
        usual,
        attribute(dataset, "title"),
        label.rsplit("/", 1)[-1],
        "yearly" if re.search(r"\b(yr|year|a|an)\b", unit) or attribute(variable, "year") else "",
    )
    found = (length for clue in clues for length, words in _LENGTHS.items() if re.search(words, clue, re.I))
    return next(found, "")


def of_chosen_year(
    spans: Spans, named_year: str, label: str, selection: Selection, request: InventoryRequest
) -> Spans | None:
    """The steps that the case's `year` keeps, if any. Without that key, several years are refused later."""
    years = years_of(spans.starts)
    if years[0] < 1700:
        return spans
    if named_year and int(named_year) not in years:
        text = Text(
            "{file} is named for {named}, but its time axis says {years:3}. The axis was followed.",
            file=label.rsplit("/", 1)[-1],
            named=named_year,
            years=map(str, np.unique(years)),
        )
        request.note("warning", "year-against-axis", text)
    # A few days or months are known by their dates, which may cross the New Year.
    short = spans.ends[-1] - spans.starts[0] <= 366 * 24 * HOUR and not spans.fills_a_year
    if short and request.section.year is None:
        return spans
    taken = [year for year in np.unique(years) if selection.takes_year(str(year))]
    if len(taken) != 1:
        return None
    kept = years == taken[0]
    return Spans(spans.positions[kept], spans.starts[kept], spans.ends[kept], spans.guessed)
