"""The maps of the page, kept factored as in the cadastre itself.

A sector's hourly field is a few maps times their time factors, so any hour costs the page almost nothing.
Sectors that follow the weather have no such form: their first hours are stored whole, as a film.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cadastre.core.arrays import Array, Floats
from cadastre.core.period import SECONDS_PER_HOUR
from cadastre.core.source import Stream, TimeProfile
from cadastre.plotting.scales import Scale, fit_scale
from cadastre.plotting.view import View
from cadastre.report.packing import Rasters
from cadastre.sources.annual.source import AnnualSource
from cadastre.sources.annual.term import Term
from cadastre.sources.emissions import Emissions

MODES = ("year", "period", "hour")
SLIDER_HOURS = 72
MOST_PIXELS = 300_000
# What the page may spend on maps, and on maps and films together.
MAP_BYTES, RASTER_BYTES = 10_000_000, 12_000_000
_MOST_MAP_VALUES, _MOST_FILM_VALUES, _FEW_VALUES = 20_000_000, 6_000_000, 2_000_000
# Steps of the logarithm. Before the map loses resolution, its values lose precision.
_FINE_STEP, _USUAL_STEP, _ROUGH_STEP = 0.002, 0.01, 0.04
_MOST_PROFILES = 6


class TermGroup(NamedTuple):
    """Terms that share one time profile."""

    terms: list[tuple[AnnualSource, Term]]
    year: float
    shares: Floats


class Layer(NamedTuple):
    """A raster in kg/km², and what to multiply it by for the year and for each hour of the period."""

    raster: int
    year: float
    period: float
    hours: Floats


@dataclass(eq=False)
class Sector:
    """One pollutant of one group of sectors. Amounts are kg on the grid."""

    weights: dict[Stream, float] = field(default_factory=dict)
    parts: list[TermGroup] = field(default_factory=list)
    filmed: bool = False
    # (y, x), of a sector that is filmed.
    period_kg: Floats | None = None
    year: float | None = None
    hourly: Floats = field(default_factory=lambda: np.zeros(0))
    layers: list[Layer] = field(default_factory=list)
    film: int | None = None
    scales: dict[str, Scale] = field(default_factory=dict)


class Fields:
    """`sectors` is by pollutant and group; `scales` holds those of all a pollutant's sectors together."""

    def __init__(self, emissions: Emissions, groups: Mapping[Stream, int], spare_bytes: int) -> None:
        """`spare_bytes` is the room that the rest of the page leaves."""
        self._most_bytes = min(RASTER_BYTES, spare_bytes)
        self._emissions, self._grid = emissions, emissions.context.grid
        self._hours = emissions.context.period.hours
        self.frames = min(SLIDER_HOURS, len(self._hours))
        self.sectors: dict[tuple[str, int], Sector] = defaultdict(Sector)
        for stream, group in groups.items():
            sector = self.sectors[stream.pollutant, group]
            sector.weights[stream] = 1.0
            sector.filmed |= stream.origin != "inventory"
        self._sort_by_profile(groups)
        self._filmed = {sector: pollutant for (pollutant, _), sector in self.sectors.items() if sector.filmed}
        self._spare_for_maps = spare_bytes * 7 // 8 if self._filmed else spare_bytes
        self._store_maps_within_budget()
        self._store_films_within_budget()
        self.scales = {key: fit_scale(total) for key, total in self._sums.items()}

    def _sort_by_profile(self, groups: Mapping[Stream, int]) -> None:
        known: dict[int, Floats | None] = {}

        def shares_of(time_profile: TimeProfile) -> Floats | None:
            if id(time_profile) not in known:
                by_cell = time_profile.shares(self._hours[:1]).ndim > 1
                known[id(time_profile)] = None if by_cell else time_profile.shares(self._hours)
            return known[id(time_profile)]

        parts: dict[Sector, dict[object, TermGroup]] = defaultdict(dict)
        for source in self._emissions.annual:
            for term in (term for term in source.terms if term.stream in groups):
                sector, shares = (
                    self.sectors[term.stream.pollutant, groups[term.stream]],
                    shares_of(term.time_profile),
                )
                if shares is None or term.steps is not None:
                    sector.filmed, shares = True, np.zeros(0)
                key = (shares.tobytes(), term.dated_factor)
                parts[sector].setdefault(key, TermGroup([], term.dated_factor, shares)).terms.append(
                    (source, term)
                )
        for sector, by_profile in parts.items():
            sector.parts = list(by_profile.values())
            sector.filmed |= len(by_profile) > _MOST_PROFILES

    def _store_maps_within_budget(self) -> None:
        maps = sum(2 if sector.filmed else len(sector.parts) for sector in self.sectors.values())
        size = View(self._grid).plane.size
        factor = int(np.ceil(np.sqrt(max(size / MOST_PIXELS, size * maps / _MOST_MAP_VALUES))))
        step = _FINE_STEP if size * (maps + len(self._filmed) * self.frames) < _FEW_VALUES else _USUAL_STEP
        self._sum_period()
        while True:
            self.view, self.rasters = View(self._grid, factor), Rasters(step)
            self._sums: dict[tuple[str, str], Array] = {}
            if self._maps_fit(np.inf if max(self.view.shape) == 1 else min(MAP_BYTES, self._spare_for_maps)):
                return
            factor, step = (factor + 1, _USUAL_STEP) if step == _ROUGH_STEP else (factor, _ROUGH_STEP)

    def _maps_fit(self, most_bytes: float) -> bool:
        """Stores the maps, and gives up as soon as those stored show that all would not fit."""
        for done, ((pollutant, group), sector) in enumerate(self.sectors.items(), start=1):
            self._store_maps(pollutant, group, sector)
            # With a wide margin, since some sectors take far more room than others.
            if self.rasters.size_bytes > most_bytes * min(1, 0.3 + 1.5 * done / len(self.sectors)):
                return False
        return True

    def _sum_period(self) -> None:
        """Fills in each filmed sector's map of the period, and its hourly totals."""
        kg_per_flux = self._grid.cell_area_m2 * SECONDS_PER_HOUR
        flux_sums = {sector: np.zeros(self._grid.shape) for sector in self._filmed}
        for block in self._emissions.blocks(self._hours) if flux_sums else ():
            for sector, flux_sum in flux_sums.items():
                flux = block.field(sector.weights)[:, 0]
                sector.hourly = np.append(sector.hourly, np.einsum("hyx,yx->h", flux, kg_per_flux))
                flux_sum += flux.sum(axis=0, dtype=np.float64)
        for sector, flux_sum in flux_sums.items():
            sector.period_kg = flux_sum * kg_per_flux

    def _pixels(self, kg_per_cell: Array) -> Array:
        kg_per_km2 = kg_per_cell.reshape(self._grid.shape) / self._grid.cell_area_m2 * 1e6
        return self.view.pixels(kg_per_km2).astype(np.float32)

    def _fit(self, pollutant: str, sector: Sector, mode: str, pixels: Array) -> None:
        sector.scales[mode] = fit_scale(pixels)
        self._sums[pollutant, mode] = self._sums.get((pollutant, mode), 0) + pixels

    def _part_kg(self, part: TermGroup) -> Floats:
        total = np.zeros(self._grid.size + 1)
        for source in dict.fromkeys(source for source, _ in part.terms):
            source.add_spread(total, [(term, term.amount) for owner, term in part.terms if owner is source])
        return total[:-1]

    def _store_maps(self, pollutant: str, group: int, sector: Sector) -> None:
        if sector.period_kg is None:
            return self._store_factors(pollutant, group, sector)
        spans = {"period": sector.period_kg}
        if sector.parts:
            spans["year"] = sum(
                (part.year * self._part_kg(part) for part in sector.parts), np.zeros(self._grid.size)
            )
            sector.year = float(spans["year"].sum())
        sector.layers = []
        for mode, kg_per_cell in spans.items():
            pixels = self._pixels(kg_per_cell)
            raster = self.rasters.add(pixels, family=(group, 0))
            sector.layers.append(Layer(raster, float(mode == "year"), float(mode == "period"), np.zeros(0)))
            self._fit(pollutant, sector, mode, pixels)

    def _store_factors(self, pollutant: str, group: int, sector: Sector) -> None:
        sector.layers, sector.year, sector.hourly = [], 0.0, np.zeros(len(self._hours))
        sums = np.zeros((len(MODES), *self.view.shape), dtype=np.float32)
        for rank, part in enumerate(sector.parts):
            kg_per_cell = self._part_kg(part)
            pixels = self._pixels(kg_per_cell)
            raster = self.rasters.add(pixels, family=(group, rank))
            layer = Layer(raster, part.year, float(part.shares.sum()), part.shares[: self.frames])
            sector.layers.append(layer)
            sector.year += part.year * float(kg_per_cell.sum())
            sector.hourly += part.shares * kg_per_cell.sum()
            # The hours share one scale, that of the peak.
            sums += (
                np.array([layer.year, layer.period, layer.hours.max()], np.float32)[:, None, None] * pixels
            )
        for mode, pixels in zip(MODES, sums, strict=True):
            self._fit(pollutant, sector, mode, pixels)

    def _shoot(self, view: View) -> dict[Sector, Array]:
        """(frame, y, x) in kg/km²/h, for each filmed sector."""
        reels: dict[Sector, list[Array]] = {sector: [] for sector in self._filmed}
        for block in self._emissions.blocks(self._hours[: self.frames]) if reels else ():
            for sector, reel in reels.items():
                flux = view.pixels(block.field(sector.weights)[:, 0])
                reel.append(np.nan_to_num(flux * (SECONDS_PER_HOUR * 1e6)).astype(np.float32))
        return {sector: np.concatenate(reel) for sector, reel in reels.items()}

    def _store_films_within_budget(self) -> None:
        values, maps = len(self._filmed) * self.frames * np.prod(self.view.shape), len(self.rasters.items)
        ratio = max(1, int(np.ceil(np.sqrt(values / _MOST_FILM_VALUES))))
        while True:
            self.film_view = View(self._grid, self.view.factor * ratio)
            films = self._shoot(self.film_view)
            for sector, film in films.items():
                sector.film = self.rasters.add(film)
            if self.rasters.size_bytes <= self._most_bytes or max(self.film_view.shape) == 1:
                break
            del self.rasters.items[maps:]
            ratio += -(-ratio // 3)
        under = np.ix_(*(np.arange(count) // ratio for count in self.view.shape))
        for sector, film in films.items():
            peak = np.where(film.min(axis=0) < 0, film.min(axis=0), film.max(axis=0))
            self._fit(self._filmed[sector], sector, "hour", peak[under])
