"""The simulated hours."""

from dataclasses import dataclass

import numpy as np

from cadastre.core.arrays import Hours

HOUR, DAY = np.timedelta64(1, "h"), np.timedelta64(24, "h")
# Steps for dates in whole months and whole years.
MONTH, YEAR = np.timedelta64(1, "M"), np.timedelta64(1, "Y")
SECONDS_PER_HOUR, SECONDS_PER_DAY = 3600.0, 86_400
# As a time zone or a country of holidays: that of each place.
LOCAL = "local"


@dataclass(frozen=True)
class Period:
    start: np.datetime64
    length_h: int
    timezone: str = "UTC"
    holidays: str | None = None
    # Whether time profiles follow each place's clock. `timezone` then only serves to read and show times.
    local_clocks: bool = False

    @property
    def end(self) -> np.datetime64:
        """Exclusive."""
        return self.start + self.length_h * HOUR

    @property
    def hours(self) -> Hours:
        return hours_between(self.start, self.end)

    @property
    def year(self) -> int:
        """The calendar year that the period starts in."""
        return int(years_of(self.hours[:1])[0])

    def days(self) -> list[Hours]:
        return split_days(self.hours)


def hours_between(start: np.datetime64, end: np.datetime64) -> Hours:
    return np.arange(start.astype("datetime64[h]"), end.astype("datetime64[h]"), dtype="datetime64[h]")


def hours_of_year(year: int) -> Hours:
    return hours_between(np.datetime64(f"{year:04d}"), np.datetime64(f"{year + 1:04d}"))


def years_of(hours: Hours) -> np.typing.NDArray[np.int64]:
    return hours.astype("datetime64[Y]").astype(np.int64) + 1970


def split_days(hours: Hours) -> list[Hours]:
    """The hours of each UTC day."""
    days = hours.astype("datetime64[D]")
    return np.split(hours, np.flatnonzero(days[1:] != days[:-1]) + 1)


def day_name(hours: Hours) -> str:
    """YYYY-MM-DD of the first hour."""
    return str(hours[0].astype("datetime64[D]"))
