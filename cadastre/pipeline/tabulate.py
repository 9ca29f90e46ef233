"""A case's inventories as long tables, with no grid."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from cadastre.case.activity import GreenhouseSection
from cadastre.case.annual import needing_year
from cadastre.case.load import CaseFile, CaseLike, open_case
from cadastre.case.schema import Case
from cadastre.core.arrays import Integers
from cadastre.core.errors import InputError
from cadastre.core.folder import MANIFEST, read_manifest
from cadastre.core.inventory import LABELS, POINT_COLUMNS, Inventory
from cadastre.core.language import Text
from cadastre.core.notes import notes_frame
from cadastre.core.pollutants import amount_unit, in_order
from cadastre.core.run_log import RunLog
from cadastre.inventory.activity import factors_used
from cadastre.inventory.frames import constant, from_codes, group_numbers, stacked
from cadastre.pipeline.folder import OutputFolder
from cadastre.pipeline.inventories import gather_inventories
from cadastre.reference.labels import long_name
from cadastre.reference.tables import Tables
from cadastre.space.grids import stated_grids
from cadastre.writers.sheets import write_csv

_SITE = [name for name in POINT_COLUMNS if name not in ("sector", "pollutant", "amount")]
_GRIDDED = (".nc", ".nc4", ".tif", ".tiff")
_SUMMARIES = ("totals", "factors_used", "notes")


class Tabulated(NamedTuple):
    totals: pd.DataFrame
    run_log: RunLog
    files: list[str]


def _case_without_grid(file: CaseFile) -> Case:
    """Tables need no [grid], and no [period] if each activity names its year."""
    document = {"grid": {"crs": "EPSG:4326", "resolution": 1}, **file.document()}
    if "period" in document:
        return file.checked(document)
    case = file.checked(document | {"period": {"start": "2000-01-01", "hours": 1}})
    if needing_year(case):
        raise InputError(
            f"{file.path}: factors need a year. Add a [period], or a `year` to each [[activity]]."
        )
    return case


def _derived_rows(rows: pd.DataFrame, place: Integers, links: pd.DataFrame) -> pd.DataFrame:
    """`place` (the position of a row that lies there), `sector`, `pollutant` and `amount`."""
    sectors, names = rows["sector"].array, rows["pollutant"].array
    sources = np.flatnonzero(names.categories.isin(links["pollutant"])[names.codes])
    sources = sources[np.argsort(sectors.codes[sources], kind="stable")]
    ends = np.cumsum(np.bincount(sectors.codes[sources], minlength=len(sectors.categories)))
    frames = []
    for sector, held in zip(sectors.categories, np.split(sources, ends[:-1]), strict=True):
        for name, parts in links[links["sector"].isin(["", sector])].groupby("derived", sort=False):
            factors = parts.groupby("pollutant")["factor"].sum().reindex(names.categories).to_numpy()
            linked = held[~np.isnan(factors[names.codes[held]])]
            sums = np.bincount(
                place[linked], rows["amount"].to_numpy()[linked] * factors[names.codes[linked]]
            )
            row_at = np.full(len(sums), -1)
            row_at[place[linked]] = linked
            first, amounts = row_at[row_at >= 0], sums[row_at >= 0]
            labels = {"sector": constant(sector, len(first)), "pollutant": constant(name, len(first))}
            frames.append(pd.DataFrame({"place": first, **labels, "amount": amounts.astype(float)}))
    return stacked(frames) if frames else pd.DataFrame()


def long_table(inventory: Inventory, points: bool = False, gwp: str = "") -> pd.DataFrame:
    """The zones or the points with their derived pollutants, as an [[inventory]] reads them."""
    rows = inventory.points if points else inventory.areas
    labels = [name for name in LABELS if name in rows and (rows[name] != "").any()]
    where = [*(_SITE if points else ["zone"]), *labels]
    rows = rows[(rows["amount"] != 0) | (rows["change"] == 0)] if "change" in rows else rows
    rows = rows[[*where, "sector", "pollutant", "amount"]]
    rows = rows.astype(dict.fromkeys(rows.select_dtypes(exclude="number").columns, "category"))
    held = len(rows)
    if len(inventory.derived):
        place = (
            rows.groupby(where, dropna=False, observed=True).ngroup() if where[1:] else rows["zone"].cat.codes
        )
        derived = _derived_rows(rows, place.to_numpy(), inventory.derived)
        if len(derived):
            places = rows[where].iloc[derived.pop("place")].reset_index(drop=True)
            rows = stacked([rows, pd.concat([places, derived], axis=1)])
    names = rows["pollutant"].array
    unit = from_codes(names.codes, [amount_unit(name) for name in names.categories])
    unused = [name for name in where if points and (rows[name].isna() | (rows[name] == "")).all()]
    rows = rows.drop(columns=unused).rename(columns={"amount": "value"}).assign(unit=unit)
    computed = np.asarray(names == "CO2e", dtype=np.int8)
    computed[:held] = 0
    rows = rows.assign(gwp=from_codes(computed, ["", gwp])) if gwp and computed.any() else rows
    return rows[[*(name for name in rows if name not in labels), *labels]]


def _totals(name: str, table: pd.DataFrame) -> pd.DataFrame:
    group, count = group_numbers(table, ("sector", "pollutant"))
    sample = np.full(count, -1)
    sample[group] = np.arange(len(group))
    labels = table[["sector", "pollutant", "unit"]].iloc[sample[sample >= 0]].astype("str")
    return labels.assign(inventory=name, value=np.bincount(group, table["value"], count)[sample >= 0])


# The names of the tables; and the tables, made one at a time since each may have millions of rows.
_Planned = tuple[list[str], Iterator[pd.DataFrame]]


def _plan(case: Case, path: Path, run_log: RunLog) -> _Planned:
    tables = Tables(case.tables, run_log, case.defaults)
    if not case.inventory_names:
        raise InputError(f"{path}: there is nothing to tabulate. Add an [[activity]] or an [[inventory]].")
    # Only a gridded inventory, which is read near the grid, has any use for it.
    grids = (
        stated_grids(case.grid, tables, run_log)
        if any(one.path[0].suffix in _GRIDDED for one in case.inventory)
        else []
    )
    inventories = gather_inventories(case, tables, run_log, grids)
    if case.scale or any(inventory.replaces for inventory in inventories):
        text_before = Text("These tables come before [[scale]] and `replaces`, which apply on the grid.")
        run_log.note("warning", "tables-before-scenario", text_before)
    gwp = (case.greenhouse or GreenhouseSection()).gwp
    makers: dict[str, tuple[str, Callable[[], pd.DataFrame]]] = {}
    for inventory in inventories:
        stem = re.sub(r"[^\w-]+", "_", inventory.name)[:100]
        for points, rows in ((False, inventory.areas), (True, inventory.points)):
            name = f"inventory_{stem}{'_points' * points}"
            if name.casefold() in map(str.casefold, makers):
                raise InputError(f"{path}: two inventories would be written as {name}.csv. Rename one.")
            if len(rows):
                makers[name] = inventory.name, partial(long_table, inventory, points, gwp)
        left = pd.concat(
            [rows[["sector", "pollutant", "amount"]] for rows in (inventory.excluded, inventory.beyond)]
        )
        if len(left):
            run_log.note(
                "excluded",
                "tables-leave-out",
                Text(
                    "{inventory}: what it excludes or has no place for is left out ({sectors}).",
                    inventory=inventory.name,
                    sectors=left["sector"].unique(),
                ),
                left.groupby("pollutant", observed=True)["amount"].sum().to_dict(),
            )
    if not makers:
        raise InputError(f"{path}: the inventories hold no emission. Check `pollutants`.")

    def made() -> Iterator[pd.DataFrame]:
        sums = []
        for owner, make in makers.values():
            table = make()
            sums.append(_totals(owner, table))
            yield table
            del table
        totals = pd.concat(sums).groupby(["inventory", "sector", "pollutant", "unit"], as_index=False).sum()
        meanings = {name: long_name(name, case.gwp) for name in in_order(totals["pollutant"])}
        totals = totals[["inventory", "sector", "pollutant", "value", "unit"]]
        yield totals.assign(meaning=totals["pollutant"].map(meanings))
        yield factors_used(inventories)
        yield notes_frame(run_log.notes)

    return [*makers, *_SUMMARIES], made()


def tabulate(case: CaseLike) -> dict[str, pd.DataFrame]:
    """Read or compute a case's inventories without gridding them. Nothing is written.

    Parameters
    ----------
    case : path or mapping
        The case. It needs no [grid].

    Returns
    -------
    dict of DataFrame
        The tables of `cadastre inventory`, by file name without `.csv`. Amounts are kg a year, or particles.

    Examples
    --------
    >>> cadastre.tabulate("case.toml")["totals"]  # doctest: +SKIP
    """
    file = open_case(case)
    with file.plain_errors():
        return dict(zip(*_plan(_case_without_grid(file), file.path, RunLog()), strict=True))


def write_inventories(case_path: Path | str, out: Path | str) -> Tabulated:
    file, root, run_log = open_case(case_path), Path(out).resolve(), RunLog()
    case = _case_without_grid(file)
    names, tables = _plan(case, file.path, run_log)
    if (root / MANIFEST).exists() and "annual.nc" in {Path(name).name for name in read_manifest(root).files}:
        raise InputError(f"{root}: it holds the results of `cadastre run`. Use another folder.")
    files = [f"{name}.csv" for name in names]
    folder = OutputFolder(root, file.manifest(case.defaults, run_log.checksums(), [""]), files)
    with folder.opened(resume=False):
        for name in files:
            table = next(tables)
            write_csv(folder.scratch / "table.part", table)
            folder.publish({name: folder.scratch / "table.part"})
            if name == "totals.csv":
                totals = table
            del table
    return Tabulated(totals, run_log, files)
