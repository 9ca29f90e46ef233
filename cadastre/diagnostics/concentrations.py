"""Concentrations in air or rain: a constant, a series in a table, or a field in a NetCDF file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cadastre.case.deposition import Concentration
from cadastre.core.arrays import Array, Floats, Hours, Integers
from cadastre.core.errors import InputError, listing, suggestion
from cadastre.core.grid import Grid
from cadastre.core.language import Text
from cadastre.core.period import SECONDS_PER_DAY, Period
from cadastre.core.run_log import RunLog
from cadastre.core.text import fold
from cadastre.core.units import conversion_to
from cadastre.io.cf_axes import find_nodes
from cadastre.io.cf_time import find_times
from cadastre.io.dates import (
    MISSING_WORDS,
    dated_rows,
    is_time_header,
    read_moments,
    refuse_repeats,
    to_utc,
)
from cadastre.io.netcdf import UnreadableError, attribute, is_netcdf, numbers, open_netcdf
from cadastre.io.table import Table, read_table
from cadastre.io.table.headers import name_and_unit
from cadastre.weather.mesh import Mesh
from cadastre.weather.stencil import Stencil

_KINDS = ("kg m-3", "mol mol-1", "kg kg-1", "mol m-3")
# A series with more of the period missing than this is refused.
_MOST_MISSING = 0.25


@dataclass(frozen=True)
class Uniform:
    """The same everywhere, for each hour of the period."""

    unit: str
    start: np.datetime64
    values: Floats

    def at(self, hours: Hours) -> Array:
        return self.values[(hours - self.start).astype(np.int64), None]


@dataclass(frozen=True)
class Gridded:
    unit: str
    start: np.datetime64
    path: Path
    variable: str
    space: tuple[str, ...]
    stencil: Stencil
    # The position along each other dimension, for each hour of the period.
    steps: dict[str, Integers]

    def on_nodes(self, hours: Hours) -> Floats:
        """(hour, node), as in the file."""
        wanted = (hours - self.start).astype(np.int64)
        positions = np.column_stack([wanted * 0, *(steps[wanted] for steps in self.steps.values())])
        distinct, which = np.unique(positions, axis=0, return_inverse=True)
        window = dict(zip(self.space, (self.stencil.rows, self.stencil.columns), strict=False))
        maps = []
        with open_netcdf(self.path) as dataset:
            variable = dataset[self.variable]
            for _, *position in distinct:
                index: dict[str, object] = dict(zip(self.steps, position, strict=True))
                index |= {name: slice(nodes.min(), nodes.max() + 1) for name, nodes in window.items()}
                values = numbers(variable[tuple(index[name] for name in variable.dimensions)])
                if tuple(name for name in variable.dimensions if name in window) != self.space:
                    values = values.T
                maps.append(values[np.ix_(*(nodes - nodes.min() for nodes in window.values()))].ravel())
        return np.array(maps)[which.ravel()]

    def at(self, hours: Hours) -> Array:
        return self.stencil.to_cells(np.fmax(self.on_nodes(hours), 0))


def _ends(starts_s: Integers) -> Integers:
    """Each value holds until the next, or for the usual step where the next is late."""
    gaps = np.diff(starts_s)
    usual = int(np.sort(gaps)[(len(gaps) - 1) // 2])
    usual = 31 * SECONDS_PER_DAY if 28 * SECONDS_PER_DAY <= usual <= 31 * SECONDS_PER_DAY else usual
    ends_s: Integers = starts_s + np.append(np.where(gaps <= 1.5 * usual, gaps, usual), usual)
    return ends_s


def _edges_s(period: Period) -> Integers:
    return np.append(period.hours, period.end).astype("datetime64[s]").astype(np.int64)


def _uncovered(path: Path, name: str, hours: Hours) -> InputError:
    return InputError(
        f"{path}: {name} lacks {len(hours):,} hours of the period, from {hours[0]}:00 to {hours[-1]}:00 UTC. "
        "Complete it, or shorten the period."
    )


def _column_of(table: Table, name: str) -> int:
    alike = [header for header in table.headers if fold(name_and_unit(header)[0]) == fold(name)]
    return table.column(alike[0] if len(alike) == 1 else name, exactly=True)


def _unit_in_rows(table: Table) -> str:
    column = table.find("unit", "units", "unite")
    units = [] if column is None else [unit for unit in table.text(column).categories if unit]
    if len(units) > 1:
        raise InputError(f"{table.label}: its rows are in {listing(units)}. Keep one compound, in one unit.")
    return "".join(units)


def _series(path: Path, name: str, period: Period, run_log: RunLog) -> tuple[Floats, str]:
    """The mean of each hour, and the unit that the table states, if any."""
    table = read_table(path, run_log, lambda cell: is_time_header(cell) or fold(cell) == fold(name))
    if len(table) < 2:
        raise InputError(
            f"{path}: a series needs two rows at least. Give a single number in the case itself."
        )
    table, units = dated_rows(table)
    column = _column_of(table, name)
    unit = name_and_unit(table.headers[column])[1] or units[column] or _unit_in_rows(table)
    values = table.numbers(column, flags=MISSING_WORDS)
    times = to_utc(table, read_moments(table), "UTC")
    refuse_repeats(table, times, "Keep one station, in UTC.")
    starts, values = np.sort(times).astype(np.int64), values[np.argsort(times)]
    if negative := (values < 0).sum():
        text = Text(
            "{file}: {count} negative values of {name} are taken as missing.",
            file=path.name,
            count=negative,
            name=name,
        )
        run_log.note("gap", "concentration-negative", text)
    ends, edges, known = _ends(starts), _edges_s(period), values >= 0
    if (beyond := (edges[1:] <= starts[0]) | (edges[:-1] >= ends[-1])).any():
        raise _uncovered(path, name, period.hours[beyond])

    def per_hour(rates: Array) -> Array:
        total = np.cumsum(rates * (ends - starts))
        running = np.column_stack([np.append(0, total[:-1]), total]).ravel()
        at_edges: Floats = np.interp(edges, np.column_stack([starts, ends]).ravel(), running)
        return at_edges[1:] - at_edges[:-1]

    seconds = per_hour(known * 1.0)
    missing = seconds < 0.5
    if missing.mean() > _MOST_MISSING:
        raise _uncovered(path, name, period.hours[missing])
    if missing.any():
        text = Text(
            "{file}: {count} missing hours of {name} are interpolated.",
            file=path.name,
            count=missing.sum(),
            name=name,
        )
        run_log.note("gap", "concentration-interpolated", text)
    between = np.interp(edges[:-1] + 1800, (starts + ends)[known] / 2, values[known])
    return np.where(missing, between, per_hour(np.where(known, values, 0)) / np.maximum(seconds, 0.5)), unit


def _steps(
    dataset: Any, name: str, space: tuple[str, ...], path: Path, period: Period, run_log: RunLog
) -> dict[str, Integers]:
    variable = dataset[name]
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    steps = {axis: np.zeros(period.length_h, dtype=np.int64) for axis in sizes if axis not in space}
    times = find_times(dataset, variable, space)
    timed = times.dimensions if times else ()
    for axis in steps:
        if axis not in timed and sizes[axis] > 1:
            raise InputError(
                f"{path}: {name} has {sizes[axis]} values along {axis!r}. Keep only the ground level."
            )
    if times is None or len(times.stamps) == 1:
        text = Text("{file}: {name} is one map, which holds for the whole period.", file=path.name, name=name)
        run_log.note("info", "concentration-one-map", text)
        return steps
    starts, order = np.unique(times.stamps if times.bounds is None else times.bounds[:, 0], return_index=True)
    ends = _ends(starts) if times.bounds is None else times.bounds[order, 1]
    middles = _edges_s(period)[:-1] + 1800
    step = np.searchsorted(starts, middles, side="right") - 1
    if (missing := (step < 0) | (middles >= ends[step])).any():
        raise _uncovered(path, name, period.hours[missing])
    return steps | dict(
        zip(timed, np.unravel_index(order[step], [sizes[axis] for axis in timed]), strict=True)
    )


def _chosen_unit(given: str | None, stated: str, path: Path, run_log: RunLog) -> str:
    """The case's unit comes before the file's, with a warning if they differ."""
    if given and stated and any(conversion_to(kind, given) != conversion_to(kind, stated) for kind in _KINDS):
        text = Text(
            "{file} is in {stated!r}, but was read in {given!r}, as `unit` says.",
            file=path.name,
            stated=stated,
            given=given,
        )
        run_log.note("warning", "concentration-unit-overruled", text)
    return given or stated


def _field(path: Path, name: str, unit: str | None, grid: Grid, period: Period, run_log: RunLog) -> Gridded:
    try:
        with open_netcdf(path) as dataset:
            names = list(dataset.variables)
            found = (
                name if name in names else next((other for other in names if fold(other) == fold(name)), None)
            )
            if found is None:
                raise InputError(
                    f"{path}: no variable {name!r}.{suggestion(name, names, 1)} Set `variable` to one of: "
                    f"{listing(names, 20)}."
                )
            x, y, crs, space = find_nodes(dataset, dataset[found])
            steps = _steps(dataset, found, space, path, period, run_log)
            unit = _chosen_unit(unit, attribute(dataset[found], "units"), path, run_log)
    except UnreadableError as error:
        raise InputError(f"{path}: cannot be read as a field of {name}: {error}.") from None
    if not unit:
        raise InputError(f"{path}: {name} has no units. State its `unit` beside the path.")
    mesh = Mesh(x, y, crs)
    try:
        stencil = Stencil(mesh, grid, str(path))
    except InputError:
        raise InputError(f"{path}: {name} spans {mesh.extent()}, and does not cover the grid.") from None
    field = Gridded(unit, period.start, path, found, space, stencil, steps)
    for hours in period.days():
        values = field.on_nodes(hours)[:, stencil.touched]
        if not np.isfinite(values).all():
            raise InputError(
                f"{path}: {name} has missing values on the grid on {hours[0].astype('datetime64[D]')}. Fill them."
            )
        if (values < 0).any():
            text = Text("{file}: negative values of {name} are taken as zero.", file=path.name, name=name)
            run_log.note("gap", "concentration-negative", text)
    return field


def read_concentration(
    compound: str, given: Concentration, usual_unit: str, grid: Grid, period: Period, run_log: RunLog
) -> Uniform | Gridded:
    """`at(hours)` gives (hour, cell) or (hour, 1), in `unit`."""
    unit, name = given.unit or usual_unit, given.variable or compound
    if given.path is None:
        return Uniform(unit, period.start, np.full(period.length_h, given.value, dtype=np.float64))
    if run_log.use(given.path).suffix.lower() in (".nc", ".nc4", ".cdf", ".ncf") or (
        given.path.is_file() and is_netcdf(given.path)
    ):
        return _field(given.path, name, given.unit, grid, period, run_log)
    values, stated = _series(given.path, name, period, run_log)
    return Uniform(_chosen_unit(given.unit, stated, given.path, run_log) or usual_unit, period.start, values)
