"""Hourly CF NetCDF, a file per UTC day."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest

import netCDF4
import numpy as np

from cadastre.case.netcdf import NetcdfOutput
from cadastre.core.arrays import Hours, Singles
from cadastre.core.errors import InputError
from cadastre.core.job import Drafts, Job
from cadastre.core.language import Text
from cadastre.core.period import day_name
from cadastre.core.pollutants import is_count
from cadastre.core.source import Layers, Weights
from cadastre.sources.emissions import Block, Emissions
from cadastre.writers import cf
from cadastre.writers.storage import filling, round_to_bits

_STANDARD_NAMES = {
    "SO2": "sulfur_dioxide",
    "CO": "carbon_monoxide",
    "NH3": "ammonia",
    "NMVOC": "nmvoc",
    "PM10": "pm10_dry_aerosol_particles",
    "PM25": "pm2p5_dry_aerosol_particles",
    "CH4": "methane",
    "CO2": "carbon_dioxide",
    "N2O": "nitrous_oxide",
    "isoprene": "isoprene",
    "monoterpenes": "monoterpenes",
}
# The system fills a file on one core only, so large ones are written side by side.
_DAYS_AT_ONCE, _LARGE_HOUR_BYTES = 3, 5_000_000

Compute = Callable[[Block, Layers | None], Singles]


@dataclass(frozen=True)
class HourlyVariable:
    attributes: cf.Attributes
    # One per sector, or a single one for all.
    parts: tuple[Compute, ...]


def _weighted(weights: Weights, block: Block, layers: Layers | None) -> Singles:
    return block.field(weights, layers)


class HourlyFields:
    """The variables of the hourly cadastre, for files and for Python."""

    def __init__(self, emissions: Emissions, output: NetcdfOutput) -> None:
        self.emissions, self.output = emissions, output
        self.layers: Layers | None = None
        if output.layer_tops:
            from cadastre.vertical.layers import model_layers  # a plain run starts faster without it

            self.layers = model_layers(emissions, output.layer_tops)
        self.sectors = sorted({stream.sector for stream in emissions.streams}) if output.by_sector else []
        self.fields = self._species(output.mechanism) if output.mechanism else self._pollutants()
        self.levels = len(output.layer_tops or [0])
        self.dimensions = (*["sector"] * output.by_sector, "time", *["level"] * bool(self.layers), "y", "x")

    def _attributes(self, name: str, units: str, **others: str) -> cf.Attributes:
        return cf.field_attributes(
            self.emissions.context.grid, name, units, cell_methods="time: mean", **others
        )

    def _pollutants(self) -> dict[str, HourlyVariable]:
        fields = {}
        for pollutant in self.emissions.pollutants:
            others = {"pollutant": pollutant}
            if pollutant in _STANDARD_NAMES and not self.layers:
                others["standard_name"] = (
                    f"tendency_of_atmosphere_mass_content_of_{_STANDARD_NAMES[pollutant]}_due_to_emission"
                )
            name, units = (
                self.emissions.long_name(pollutant),
                "m-2 s-1" if is_count(pollutant) else "kg m-2 s-1",
            )
            chosen = [self.emissions.select(pollutant, sector) for sector in self.sectors]
            parts = [partial(_weighted, weights) for weights in chosen or [self.emissions.select(pollutant)]]
            fields[cf.variable_name(pollutant)] = HourlyVariable(
                self._attributes(name, units, **others), tuple(parts)
            )
        return fields

    def _species(self, mechanism: str) -> dict[str, HourlyVariable]:
        from cadastre.speciation import speciated_fields

        self.emissions, fields = speciated_fields(self.emissions, mechanism)
        return {
            cf.variable_name(species.name): HourlyVariable(
                self._attributes(species.long_name, species.units) | dict(species.attributes),
                tuple(partial(species.field, sector=sector) for sector in self.sectors) or (species.field,),
            )
            for species in fields
        }

    def values(self, compute: Compute, block: Block) -> Singles:
        """One part of a field, with an axis for each of `dimensions`."""
        values = compute(block, self.layers)
        if self.output.significant_bits:
            round_to_bits(values, self.output.significant_bits)
        values = values if self.layers else values[:, 0]
        return values[None] if self.sectors else values

    def level_variables(self) -> dict[str, cf.Variable]:
        if self.layers is None:
            return {}
        edges_m = np.column_stack([np.append(0.0, self.layers.tops_m[:-1]), self.layers.tops_m])
        height = {"standard_name": "height", "long_name": "middle of the layer, above ground", "units": "m"}
        return {
            "level": (
                ("level",),
                edges_m.mean(axis=1),
                {**height, "positive": "up", "axis": "Z", "bounds": "level_bounds"},
            ),
            "level_bounds": (("level", "bounds"), edges_m, {}),
        }

    def _define(self, dataset: netCDF4.Dataset) -> None:
        if self.sectors:
            cf.add_labels(dataset, "sector", self.sectors, "sector code")
        for name, variable in self.level_variables().items():
            cf.add_variable(dataset, name, variable)
        if self.output.significant_bits:
            dataset.significant_bits = np.int32(self.output.significant_bits)
        for name, field in self.fields.items():
            cf.add_field(dataset, name, self.dimensions, field.attributes, compress=self.output.compress)

    def write_days(self, days: Mapping[str, Hours], drafts: Drafts) -> None:
        """A field of each file in turn, so that all their threads are kept busy."""
        with ExitStack() as files:
            stores, pieces = [], []
            for name, hours in days.items():
                with cf.create(drafts[name], self.emissions.context, "hourly emissions", hours) as dataset:
                    self._define(dataset)
                stores.append(files.enter_context(filling(drafts[name], self.output.compress)))
                pieces.append(self._pieces(hours))
            for turn in zip_longest(*pieces):
                for store, piece in zip(stores, turn, strict=True):
                    if piece is not None:
                        variable, start, compute, block = piece
                        store(variable, start, self.values(compute, block))

    def _pieces(self, hours: Hours) -> Iterator[tuple[str, tuple[int, ...], Compute, Block]]:
        """What fills a day's file: each piece's variable and place in it, and how it is computed."""
        for block in self.emissions.blocks(hours, self.levels):
            start = (int((block.hours[0] - hours[0]).astype(int)), *[0] * bool(self.layers))
            for variable, field in self.fields.items():
                for sector, compute in enumerate(field.parts):
                    yield variable, (sector, *start) if self.sectors else start, compute, block


def plan(emissions: Emissions, output: NetcdfOutput) -> list[Job]:
    if not emissions.streams:
        raise InputError("[[output]] netcdf: the case has no emissions to write.")
    hourly, context = HourlyFields(emissions, output), emissions.context
    if output.significant_bits:
        error = 2.0 ** -(output.significant_bits + 1)
        context.run_log.note(
            "info",
            "netcdf-rounded",
            Text(
                "NetCDF values are rounded to {bits} bits: each, and so any total, is within {percent:.2g} % "
                "of its exact value.",
                bits=output.significant_bits,
                percent=100 * error,
            ),
        )
    maps_per_hour = hourly.levels * sum(len(field.parts) for field in hourly.fields.values())
    hour_bytes = 4 * context.grid.size * maps_per_hour // (3 if output.compress else 1)
    days = [(f"{output.folder}/emissions_{day_name(hours)}.nc", hours) for hours in context.period.days()]
    at_once = _DAYS_AT_ONCE if hour_bytes > _LARGE_HOUR_BYTES and _waits_for_files(emissions, output) else 1
    jobs = []
    for first in range(0, len(days), at_once):
        group = dict(days[first : first + at_once])
        size_bytes = sum(24 * context.grid.size + len(hours) * hour_bytes for hours in group.values())
        jobs.append(Job(tuple(group), partial(hourly.write_days, group), size_bytes))
    return jobs


def _waits_for_files(emissions: Emissions, output: NetcdfOutput) -> bool:
    """Whether the hours are only products of annual maps, which take less time to make than to write."""
    steps = any(term.steps for source in emissions.annual for term in source.terms)
    return not (output.compress or steps or emissions.computed or emissions.context.meteo)
