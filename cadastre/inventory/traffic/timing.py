"""What sets the hours of a traffic emission apart from its sector's time profile."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cadastre.core.arrays import Floats, Integers
from cadastre.core.shares import ratio
from cadastre.inventory.traffic.emissions import MONTH_SHARES, Key, LinkEmissions, Method
from cadastre.inventory.traffic.fleet import Shares
from cadastre.inventory.traffic.hourly import HourlyTraffic
from cadastre.inventory.traffic.links import FASTEST_KMH
from cadastre.inventory.traffic.situations import ROAD_TYPES, situations_of

_SPEEDS_KMH = np.arange(FASTEST_KMH + 2)
_SLOTS_AT_ONCE = 24


@dataclass(frozen=True, eq=False)
class LinkHours:
    """One emission's hours on the links that have a series. Links that are alike share a row."""

    traffic: HourlyTraffic
    heavy: bool
    # For each link of the inventory; -1 if it has no series.
    row_of_link: Integers
    # `series`, `road` and `limit_kmh`.
    rows: pd.DataFrame
    # (type of road, whole km/h): the fleet's factor on a level road.
    per_km: Floats

    def _weights(self, slots: Integers) -> Floats:
        """(slot, row): flow × factor; NaN in a gap."""
        series, road = self.rows["series"].to_numpy(), self.rows["road"].to_numpy()
        at = np.ix_(series, slots)
        speed_kmh = np.minimum(self.traffic.speed_kmh[at].T, self.rows["limit_kmh"].to_numpy())
        whole, rest = np.divmod(np.nan_to_num(speed_kmh), 1)
        slower, faster = (self.per_km[road, whole.astype(np.int64) + step] for step in (0, 1))
        weights: Floats = (
            np.where(np.isnan(speed_kmh), 1, slower + rest * (faster - slower))
            * self.traffic.flows[self.heavy][at].T
        )
        return weights

    @cached_property
    def _mean(self) -> Floats:
        total, count = np.zeros((2, len(self.rows)))
        slots = np.arange(self.traffic.speed_kmh.shape[1])
        for start in slots[::_SLOTS_AT_ONCE]:
            weights = self._weights(slots[start : start + _SLOTS_AT_ONCE])
            total, count = total + np.nansum(weights, axis=0), count + np.isfinite(weights).sum(axis=0)
        mean: Floats = total / count
        return mean

    def ratios(self, slots: Integers) -> Floats:
        """(slot, row): the emission over its annual mean; without counts, the factor over its mean. NaN in a gap."""
        series, flows = self.rows["series"].to_numpy(), self.traffic.flows[self.heavy]
        weights = self._weights(slots)
        if self.traffic.counted:
            usual = self._mean / self.traffic.level[series]
        else:
            usual = self._mean * flows[np.ix_(series, slots)].T / self.traffic.mean_flows[self.heavy][series]
        return ratio(weights, usual, np.nan)


@dataclass(frozen=True, eq=False)
class Timing:
    # The sector whose time profile it starts from.
    like: str
    # For a cold start, over its annual mean: in each month, and at each of TEMPERATURES_C.
    by_month: Floats | None = None
    by_temperature: Floats | None = None
    hours: LinkHours | None = None


def time_name(key: Key, has_series: bool) -> str:
    """For the inventory's `time` column; '' for an emission that follows its own sector."""
    plain = key.like == key.sector and not key.cold and not has_series
    return "" if plain else " ".join([key.like, *["cold"] * key.cold, *["hourly"] * has_series])


def timings_of(
    keys: Iterable[Key],
    links: pd.DataFrame,
    emissions: LinkEmissions,
    shares: Shares,
    hourly: HourlyTraffic | None,
    method: Method,
) -> dict[tuple[str, str, str], Timing]:
    """By sector, pollutant and `time`."""
    curves: dict[Key, Floats] = defaultdict(lambda: np.zeros((len(ROAD_TYPES), len(_SPEEDS_KMH))))
    if hourly is not None:
        kinds = links.loc[links["series"] >= 0, ["series", "road", "limit_kmh"]]
        row_of_link, rows = np.full(len(links), -1), kinds.drop_duplicates()
        row_of_link[kinds.index] = kinds.groupby(list(kinds), sort=False).ngroup()
        road, speed = np.divmod(np.arange(len(ROAD_TYPES) * len(_SPEEDS_KMH)), len(_SPEEDS_KMH))
        situations, _ = situations_of(road, speed)
        for heavy in (False, True):
            for one in method.contributions(shares, heavy, situations):
                curves[one.key._replace(labels=())] += one.per_km.reshape(len(ROAD_TYPES), -1)
    timings = {}
    for key in {key._replace(labels=()) for key in keys}:
        by_month = by_temperature = None
        if key.cold and (annual := emissions.cold_starts[key][:12] @ MONTH_SHARES):
            by_month, by_temperature = np.split(emissions.cold_starts[key] / annual, [12])
        for has_series in {False, hourly is not None}:
            hours = (
                LinkHours(hourly, key.heavy, row_of_link, rows, curves[key])
                if hourly and has_series
                else None
            )
            if name := time_name(key, has_series):
                timings[key.sector, key.pollutant, name] = Timing(key.like, by_month, by_temperature, hours)
    return timings
