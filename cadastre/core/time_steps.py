"""The months, days or hours in which an inventory's file gives its amounts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cadastre.core.arrays import Floats, Hours, Integers
from cadastre.core.errors import InputError
from cadastre.core.period import DAY, HOUR, MONTH, Period


class Located(NamedTuple):
    """For each simulated hour."""

    # -1 where the file has nothing.
    step: Integers
    # The step's span in simulated time.
    start: Hours
    end: Hours
    # What multiplies the step's amount: 1, unless one step stands in for a longer or shorter one.
    scale: Floats


@dataclass(frozen=True, eq=False)
class TimeSteps:
    """The steps of one sector and pollutant. Time profiles supply only the cycles within a step."""

    # UTC, in order. Ends are exclusive.
    starts: Hours
    ends: Hours
    # Whether they make one calendar year, which then serves any year by month or by date.
    whole_year: bool
    # The codes of zones, or of sites.
    zones: pd.Index
    # A step gives the share of each zone's amount that is emitted in it. It pickles, and may read the file.
    shares: Callable[[int], Floats]
    # A step gives each zone's bottom and top of release, in metres above ground; NaN where unknown.
    heights_m: Callable[[int], tuple[Floats, Floats]] | None = None
    # The file, for messages.
    label: str = ""
    # Whether a lone step's rate holds at any date.
    persists: bool = False

    def locate(self, hours: Hours) -> Located:
        """The step that each hour falls in. In another year than the file's, 29 February repeats the 28th."""
        months, lengths = hours.astype("datetime64[M]"), self.ends - self.starts
        in_file = hours
        if self.persists:
            monthly = lengths[0] >= 28 * DAY
            in_file = self.starts[0] + (0 * HOUR if monthly else (hours - self.starts[0]) % lengths[0])
            in_file = np.broadcast_to(in_file, hours.shape)
        elif self.whole_year:
            same_month = self.starts[0].astype("datetime64[Y]") + months.astype(np.int64) % 12 * MONTH
            in_file = same_month + (hours - months)
            in_file = np.where(in_file < same_month + MONTH, in_file, in_file - DAY)
        step = np.searchsorted(self.starts, in_file, side="right") - 1
        held = (step >= 0) & (in_file < self.ends[step])
        start = hours - (in_file - self.starts[step])
        end = start + lengths[step]
        if _are_months(self.starts, self.ends):
            start, end = months.astype("datetime64[h]"), (months + MONTH).astype("datetime64[h]")
        scale = (end - start) / lengths[step] if self.persists else np.ones(len(hours))
        return Located(
            np.where(held, step, -1), np.where(held, start, hours), np.where(held, end, hours + HOUR), scale
        )

    def check_covers(self, period: Period) -> None:
        """Raise InputError unless every hour of the period lies in a step."""
        lacking = period.hours[self.locate(period.hours).step < 0]
        if lacking.size:
            first, end, since, until = map(
                _spelt, (self.starts[0], self.ends[-1], lacking[0], lacking[-1] + HOUR)
            )
            raise InputError(
                f"{self.label}: it does not cover the period. Its steps run from {first} to {end} UTC, and it "
                f"has nothing for {lacking.size:,} hours between {since} and {until}. Add the missing files to "
                "`path`, or change [period]."
            )


def _are_months(starts: Hours, ends: Hours) -> bool:
    months = starts.astype("datetime64[M]")
    return bool((starts == months).all() and (ends == months + MONTH).all())


def _spelt(hour: np.datetime64) -> str:
    return f"{hour}:00".replace("T", " ")
