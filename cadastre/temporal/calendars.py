"""The clock, the holidays and the seasons that each place follows."""

from collections.abc import Mapping

import pandas as pd

from cadastre.core.arrays import Array, Floats, Integers
from cadastre.core.language import Text
from cadastre.core.period import LOCAL
from cadastre.space.context import Context
from cadastre.temporal.genemis import Calendar, has_holidays
from cadastre.temporal.time_zones import country_of, is_at_sea, zones_at

# Below this share of the mass, places on another clock are a matter of cells astride a border.
_WORTH_A_WARNING = 0.02


class Calendars:
    """An inventory's `timezone` and `holidays`, or else the period's. Either may be "local"."""

    def __init__(self, context: Context, timezone: str | None, holidays: str | None) -> None:
        period, grid = context.period, context.grid
        self._context = context
        self._timezone = timezone or (LOCAL if period.local_clocks else period.timezone)
        self._holidays = holidays or period.holidays
        self.are_local = LOCAL in (self._timezone, self._holidays)
        timezone = "UTC" if self._timezone == LOCAL else self._timezone
        # The shipped profiles are Europe's, so its countries are told apart only where several may meet.
        country = "" if timezone.startswith("Europe/") else country_of(timezone)
        south = bool(grid.lonlat[1][grid.ny // 2, grid.nx // 2] < 0)
        # That of every place, unless the calendars are local.
        self.common = Calendar(timezone, None if self._holidays == LOCAL else self._holidays, country, south)

    def at(self, zone_names: Array, lat: Floats) -> tuple[list[Calendar], Integers]:
        """The distinct calendars of places in these time zones and at these latitudes, and each place's."""
        zone, names = pd.factorize(zone_names)
        which, keys = pd.factorize(2 * zone + (lat < 0))
        number, distinct = pd.factorize(
            pd.Series([self._one(names[key // 2], bool(key % 2)) for key in keys])
        )
        return list(distinct), number[which]

    def _one(self, timezone: str, south: bool) -> Calendar:
        country, calendar = country_of(timezone), self.common
        if self._timezone == LOCAL:
            calendar = calendar._replace(timezone=timezone, country=country, south=south)
        if self._holidays != LOCAL or not country:
            return calendar
        if has_holidays(country, self._context.period.year):
            return calendar._replace(holidays=country)
        text = Text(
            "No public holiday of {country} is listed for {year}, so none was applied.",
            country=country,
            year=self._context.period.year,
        )
        self._context.run_log.note("gap", "no-holidays", text)
        return calendar

    def note_other_clocks(self, name: str, lon: Floats, lat: Floats, totals_kg: Mapping[str, float]) -> None:
        """Warn if one calendar serves several. Each of the places stands for an equal part of the mass."""
        names = zones_at(lon, lat, 0.01)
        names = names[~is_at_sea(names)]
        start = pd.Timestamp(self._context.period.start, tz="UTC")
        offsets = {zone: start.tz_convert(zone).utcoffset() for zone in {*names, self.common.timezone}}
        clocks, countries = (pd.Series(names).map(by) for by in (offsets, country_of))

        def share_apart(values: pd.Series, chosen: object) -> float:
            several = (values != values.mode().iloc[0]).sum() > _WORTH_A_WARNING * lon.size
            return float((values != chosen).sum() / lon.size * several)

        def warn(code: str, text: Text, share: float) -> None:
            self._context.run_log.note(
                "warning", code, text, {key: kg * share for key, kg in totals_kg.items()}
            )

        if not len(names):
            return
        if self._timezone != LOCAL and (share := share_apart(clocks, offsets[self._timezone])):
            text = Text(
                "{name} spans several time zones, and about {share:.0%} of it is not on the clock of {timezone}: its "
                'rush hours and nights are shifted there. Set timezone = "local" in [period].',
                name=name,
                share=share,
                timezone=self._timezone,
            )
            warn("one-clock", text, share)
        if self.common.holidays and (share := share_apart(countries, self.common.holidays[:2].upper())):
            text = Text(
                "{name} spans several countries, and about {share:.0%} of it takes the holidays of {country} without "
                'lying there. Set holidays = "local" in [period].',
                name=name,
                share=share,
                country=self.common.holidays,
            )
            warn("one-country-holidays", text, share)
