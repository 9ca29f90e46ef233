"""Two runs side by side, on the same grid or not."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from cadastre.core.arrays import Array, Floats, Hours
from cadastre.core.errors import InputError, listing
from cadastre.core.language import Language, Text
from cadastre.core.pollutants import amount_unit, in_order, is_count
from cadastre.core.version import __version__
from cadastre.plotting.scales import fit_scale, number_text, two_sided
from cadastre.plotting.units import MapUnit, map_unit
from cadastre.plotting.wording import full_name, grid_text
from cadastre.reference.labels import stored_description
from cadastre.studies import maps_common as common
from cadastre.studies.compare_ground import CommonGround, common_sectors
from cadastre.studies.compare_territories import by_territory
from cadastre.studies.results import Results
from cadastre.writers import cf
from cadastre.writers.drafts import whole_file
from cadastre.writers.gis import TOTAL, distinct_names
from cadastre.writers.sheets import write_csv

_DEVIATION_CLASSES = two_sided((2.0, 10.0, 25.0, 50.0, 100.0))
# Two sums this close differ only by rounding.
_ROUNDING = 1e-9
# Cutting a zone along a scenario's outline moves its other cells by less than this, which is not drawn.
_UNSEEN = 1e-4


class _Compared(NamedTuple):
    maps: xr.Dataset
    totals: pd.DataFrame
    notes: list[str]
    files: list[Path]


class Comparison(_Compared):
    """`maps`, `totals` and `territories` are as the files. `notes` says what could not be compared as it was."""

    # Beside the tuple, which scripts may unpack into four.
    territories: pd.DataFrame


def _difference(a: Array, b: Array) -> Floats:
    return np.where(np.abs(b - a) <= _ROUNDING * np.abs(a), 0.0, b - a)


def _deviation_percent(a: Array, b: Array) -> Floats:
    """Zero where nothing changes, and infinite where B has something and A nothing."""
    difference = _difference(a, b)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(difference == 0, 0.0, 100 * difference / np.abs(a))


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


@dataclass(frozen=True)
class _Pair:
    """One pollutant of both runs, in amounts per cell of the common ground; NaN where one has no data."""

    pollutant: str
    long_name: str
    hours: Hours | None
    a: Floats
    b: Floats
    totals: pd.DataFrame


def _pair(runs: tuple[Results, Results], ground: CommonGround, pollutant: str, hours: Hours | None) -> _Pair:
    contents = [run.annual if hours is None else run.hourly for run in runs]
    by_sector = all(side.sectors for side in contents)
    groups = (
        common_sectors(contents[0].sectors, contents[1].sectors, common.shipped_sectors())
        if by_sector
        else {}
    )
    fields, rows = np.zeros((2, *ground.grid.shape)), {}
    for group in sorted(set(groups.values())) or [TOTAL]:
        codes = [[code for code in side.sectors if groups.get(code, TOTAL) == group] for side in contents]
        whole = [run.total_map(pollutant, held, hours) for run, held in zip(runs, codes, strict=True)]
        moved = [ground.moved(index, amounts) for index, amounts in enumerate(whole)]
        fields += moved
        if any(amounts.any() for amounts in whole):
            rows[group] = [amounts.sum() for amounts in (*moved, *whole)]
    rows[TOTAL] = list(np.reshape(list(rows.values()), (-1, 4)).sum(axis=0))
    a, b, a_whole, b_whole = np.transpose(list(rows.values()))
    long_name = " / ".join(dict.fromkeys(side.variables[pollutant].long_name for side in contents))
    columns = {"pollutant": pollutant, "sector": list(rows), "a": a, "b": b, "difference": _difference(a, b)}
    columns |= {
        "deviation_percent": _finite(_deviation_percent(a, b)),
        "a_whole_grid": a_whole,
        "b_whole_grid": b_whole,
    }
    columns |= {
        "unit": amount_unit(pollutant),
        "span": "year" if hours is None else "period",
        "name": long_name,
    }
    for index, run in enumerate(runs):
        fields[index, (fields[index] == 0) & (ground.moved(index, run.covered(pollutant) * 1.0) == 0)] = (
            np.nan
        )
    return _Pair(pollutant, long_name, hours, fields[0], fields[1], pd.DataFrame(columns))


def _dataset(pairs: list[_Pair], ground: CommonGround, title: str) -> xr.Dataset:
    def variable(values: Floats, long_name: str, units: str) -> cf.Variable:
        attributes = cf.field_attributes(ground.grid, long_name, units)
        return ("y", "x"), np.where(ground.covered > 0, values, np.nan), attributes

    fields = {"covered": variable(ground.covered, "share of the cell that both grids hold", "1")}
    for name, pair in zip(distinct_names(pair.pollutant for pair in pairs), pairs, strict=True):
        what = f"{pair.long_name}; {common.span_text(pair.hours, 'en')}"
        unit = "1" if is_count(pair.pollutant) else "kg"
        deviation = _finite(_deviation_percent(pair.a, pair.b))
        fields |= {
            f"{name}_a": variable(pair.a, f"{what}; A, per cell", unit),
            f"{name}_b": variable(pair.b, f"{what}; B, per cell", unit),
            f"{name}_difference": variable(_difference(pair.a, pair.b), f"{what}; B - A, per cell", unit),
            f"{name}_deviation": variable(deviation, f"{what}; (B - A) / |A|", "percent"),
        }
    about = {
        "Conventions": "CF-1.8",
        "title": title,
        "source": f"cadastre {__version__}",
        "history": "cadastre compare",
    }
    dataset = xr.Dataset(fields, cf.grid_variables(ground.grid), about)
    for each in dataset.variables.values():
        each.attrs.pop("coordinates", None)  # xarray writes this one itself
    return dataset


def _names(runs: tuple[Results, Results]) -> list[str]:
    """The runs' titles, with their folders' names if that is all that tells them apart."""
    alike = runs[0].title == runs[1].title
    names = [f"{run.folder.resolve().name} · {run.title}" if alike else run.title for run in runs]
    years = [f" ({' + '.join(map(str, run.years))})" if run.years else "" for run in runs]
    return [name + year for name, year in zip(names, years, strict=True)]


def _draw(
    pair: _Pair,
    unit: MapUnit,
    runs: tuple[Results, Results],
    ground: CommonGround,
    path: Path,
    language: Language,
) -> None:
    from cadastre.plotting.sheet import Panel, Sheet

    covered, year_h = np.where(ground.covered > 0, ground.covered, np.nan), runs[0].year_h
    span_h = year_h if pair.hours is None else len(pair.hours)
    # A cell that is partly covered is shown as if it were whole.
    a, b = (
        unit.convert(side / covered, ground.grid.cell_area_m2, span_h, year_h) for side in (pair.a, pair.b)
    )
    scale, label, names = fit_scale(np.array([a, b])), unit.label(language), _names(runs)
    b = np.where(np.abs(b - a) < _UNSEEN * np.abs(a), a, b)
    difference = _difference(a, b)
    panels = [
        Panel(f"A · {names[0]}", a, scale, label, sources=runs[0].sources(pair.pollutant)),
        Panel(f"B · {names[1]}", b, scale, label, sources=runs[1].sources(pair.pollutant)),
        Panel(
            Text("Difference, B − A").render(language), difference, fit_scale(difference, "diverging"), label
        ),
        Panel(
            Text("Relative deviation, (B − A) / |A|").render(language),
            _deviation_percent(a, b),
            _DEVIATION_CLASSES,
            "%",
        ),
    ]
    Sheet(
        ground.grid,
        panels,
        title=full_name(pair.pollutant, stored_description(pair.pollutant, pair.long_name), language),
        subtitle=common.span_text(pair.hours, language),
        outlines=runs[0].zones() or runs[1].zones(),
        credits=common.last_line(ground.grid, language),
        language=language,
    ).save(path)


def _spans(runs: tuple[Results, Results], period: bool) -> dict[str, Hours | None]:
    """The pollutants that both runs have, each with the hours to compare, or None for the year."""
    a, b = runs
    annual = set() if period else a.annual.variables.keys() & b.annual.variables.keys()
    hours = np.intersect1d(a.hours, b.hours)
    if not annual and not hours.size:
        cure = "Give them hours in common." if a.hours.size and b.hours.size else common.HOURLY_CURE
        shared = "no hourly files in common" if period else "no annual pollutant in common, nor any hour"
        raise InputError(f"{a.folder} and {b.folder} have {shared}. {cure}")
    hourly = a.hourly.variables.keys() & b.hourly.variables.keys() if hours.size else set()
    return {name: None if name in annual else hours for name in in_order(annual | hourly)}


def _notes(
    runs: tuple[Results, Results], ground: CommonGround, compared: Iterable[str], pairs: list[_Pair]
) -> list[str]:
    notes = []
    held = {name for run in runs for name in (*run.annual.variables, *run.hourly.variables)}
    if left := in_order(held - set(compared)):
        notes.append(
            f"Not compared, since the runs do not both have them over the same time: {listing(left)}."
        )
    if ground.regridded:
        notes.append(
            f"The grids differ. Both runs are summed onto the coarser ({grid_text(ground.grid)}), and the totals "
            "are over the ground that both cover."
        )
    if len({frozenset(run.annual.sectors) for run in runs}) > 1:
        notes.append(
            "The sectors differ. Each is compared under the nearest code that both runs can be summed to."
        )
    uneven = [one.pollutant for one in pairs if (np.isnan(one.a) != np.isnan(one.b)).any()]
    if uneven and all(run.tells_coverage for run in runs):
        notes.append(
            f"The inventories do not cover the same ground for {listing(uneven)}. The maps of differences leave "
            "out what only one covers; the totals include it."
        )
    notes += [
        f"{one.pollutant} is not the same quantity in both runs: {one.long_name}."
        for one in pairs
        if " / " in one.long_name
    ]
    return notes


def compare(
    a: Path | str,
    b: Path | str,
    out: Path | str | None = None,
    *,
    pollutant: str | Iterable[str] = (),
    period: bool = False,
    unit: str | None = None,
    format: str = "png",
    language: str = "en",
    territories: str | None = None,
) -> Comparison:
    """Compare two finished runs, as `cadastre compare` does.

    Parameters
    ----------
    a, b : path
        The output folders of the reference and of the other run. Their grids may differ.
    out : path, optional
        Where to write the maps and tables. Without it, nothing is drawn or written.
    pollutant : str or list of str
        By default, all that both runs have.
    period : bool
        Compare the hours that both runs have, not the year.
    unit : str, optional
        Of the pictures, such as "kg/ha/year".
    format : {"png", "svg", "pdf"}
    language : {"en", "fr"}
    territories : str, optional
        The name of the `tables` output whose territories to compare. By default the first, or else the zones.

    Returns
    -------
    Comparison
        `maps` in kg per cell, `totals` and `territories` in kg, `notes` and the `files` written.

    Examples
    --------
    >>> cadastre.compare("reference", "scenario", pollutant="NOx").totals  # doctest: +SKIP
    """
    runs, lang = (Results(a), Results(b)), common.known_language(language)
    suffix, spans = common.one_of(format, common.FORMATS, "format"), _spans(runs, period)
    names = common.chosen_pollutants(pollutant, spans, f"What {a} and {b} share")
    units = [
        map_unit(unit or ("t/km2/year" if spans[name] is None else "kg/km2"), name, "--unit")
        for name in names
    ]
    ground = CommonGround((runs[0].grid, runs[1].grid))
    if not ground.covered.any():
        raise InputError(f"The grids of {a} and {b} do not overlap, so there is nothing to compare.")
    pairs = [_pair(runs, ground, name, spans[name]) for name in names]
    maps = _dataset(pairs, ground, "A: {}; B: {}".format(*_names(runs)))
    totals = pd.concat([pair.totals for pair in pairs], ignore_index=True)
    fields, annual = (
        {one.pollutant: (one.a, one.b) for one in pairs},
        [one for one in names if spans[one] is None],
    )
    places, remarks = by_territory(runs, ground.grid, fields, annual, territories)
    sides = places["a"].to_numpy(), places["b"].to_numpy()
    places = places.assign(
        difference=_difference(*sides),
        deviation_percent=_finite(_deviation_percent(*sides)),
        unit=places["pollutant"].map(amount_unit),
        span=np.where(places["pollutant"].isin(annual), "year", "period"),
    )
    files = []
    if out is not None:
        files = [Path(out) / name for name in ("totals.csv", "comparison.nc")]
        files += [Path(out) / f"{name}.{suffix}" for name in distinct_names(names)]
        with whole_file(files[0]) as draft:
            write_csv(draft, totals, french=lang == "fr")
        with whole_file(files[1]) as draft:
            maps.to_netcdf(draft, encoding={name: {"_FillValue": None} for name in maps.coords})
        for pair, shown, path in zip(pairs, units, files[2:], strict=True):
            with whole_file(path) as draft:
                _draw(pair, shown, runs, ground, draft, lang)
        files.append(Path(out) / "territories.csv")
        with whole_file(files[-1]) as draft:
            write_csv(draft, places, french=lang == "fr")
    comparison = Comparison(maps, totals, [*_notes(runs, ground, spans, pairs), *remarks], files)
    comparison.territories = places
    return comparison


def totals_text(totals: pd.DataFrame) -> str:
    """Each pollutant's total, as a table for a terminal."""
    rows = totals[totals["sector"] == TOTAL]
    masses = rows["unit"] == "kg"
    table = rows[["a", "b", "difference"]].div(np.where(masses, 1e3, 1), axis=0).map(number_text)
    table.columns = ["A", "B", "B − A"]
    table["deviation"] = rows["deviation_percent"].map(
        lambda share: "" if np.isnan(share) else f"{share:+.1f} %"
    )
    table["unit"] = rows["unit"].where(~masses, "t") + " in the " + rows["span"]
    table.index = rows["pollutant"].where(rows["pollutant"] != "CO2e", rows["name"]).rename(None)
    return str(table.to_string())
