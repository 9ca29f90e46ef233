"""From an inventory's tables to batches of amounts by zone, site or cell."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from cadastre.core.arrays import Array
from cadastre.core.errors import InputError, listing
from cadastre.core.inventory import LABELS
from cadastre.core.language import Text
from cadastre.core.text import fold
from cadastre.inventory.amounts import read_amounts
from cadastre.inventory.batch import ALL_PLACES, NO_SITE, Batch
from cadastre.inventory.frames import constant, from_codes, pruned, renamed
from cadastre.inventory.headers import find_layout, header_weight
from cadastre.inventory.layout import Layout
from cadastre.inventory.official import Implied, recognise
from cadastre.inventory.registers import activity_sectors, joined_sites, site_positions
from cadastre.inventory.request import InventoryRequest
from cadastre.inventory.roles import ROLES
from cadastre.inventory.row_count import RowCount
from cadastre.inventory.row_steps import find_steps
from cadastre.inventory.sector_labels import SectorLabels, is_sum_label, is_total
from cadastre.inventory.selection import OTHER_COUNTRY, Selection
from cadastre.inventory.sites import is_register, read_sites
from cadastre.inventory.sum_rows import leave_out_sums, says_total, without_wider_sums
from cadastre.io.table.files import only_table, read_tables
from cadastre.io.table.headers import Knows
from cadastre.reference.label_names import label_name

_LEAST_CELLS = 12


def _open(
    path: Path, knows: Knows, sheet: str | None, request: InventoryRequest, labels: SectorLabels
) -> list[Layout]:
    section = request.section
    tables = read_tables(
        path,
        request.run_log,
        knows,
        sheet=sheet,
        likely_sheet=str(section.year or ""),
        decimal=section.decimal,
        section=request.key,
    )
    # EMEP zips a file per sector and pollutant, and workbooks often have a sheet per pollutant.
    emep = all(table.find("iso2") is not None and table.find("longitude") is not None for table in tables)
    if not (emep or "*" in (sheet or "") or all(request.names.known(table.part) for table in tables)):
        tables = [only_table(tables, path)]
    return [find_layout(table, request, labels) for table in tables]


def _open_all(
    paths: Sequence[Path], request: InventoryRequest, labels: SectorLabels
) -> tuple[list[Layout], Layout | None]:
    """The tables of amounts, and the table of sites if a register keeps them apart."""
    knows = header_weight(request, labels)
    layouts = [
        layout for path in paths for layout in _open(path, knows, request.section.sheet, request, labels)
    ]
    sites = [
        layout for layout in layouts if layout.located and "site" in layout.roles and not layout.measures
    ]
    releases = [layout for layout in layouts if all(layout is not other for other in sites[:1])] or layouts
    for layout in releases:
        if not layout.measures:
            raise InputError(
                f"{layout.table.label}: no column holds amounts. It has: "
                f"{listing(filter(None, layout.table.headers), 20)}. "
                f'Name the column in {request.key}, as in columns = {{ value = "..." }} or {{ NOx = "..." }}.'
            )
    unplaced = "site" in releases[0].roles and not releases[0].located and request.section.zones is None
    if unplaced and not sites and releases[0].table.part:  # an archive or a workbook may hold both
        coordinates = {*ROLES["lon"], *ROLES["lat"], *ROLES["x"], *ROLES["y"]}
        other = _open(paths[0], lambda cell: fold(cell) in coordinates, None, request, labels)[0]
        sites = [other] if other.located and "site" in other.roles else []
    return releases, sites[0] if sites else None


def _zones(layout: Layout, rows: Array, implied: Implied) -> pd.Categorical:
    """As written, but ALL_PLACES for a row that sums them all."""
    role = next((role for role in ("zone", "country") if role in layout.roles), None)
    if role is None:
        return constant(implied.country, len(rows))
    zones = layout.table.text(layout.roles[role])
    if "" in zones.categories:
        blank, codes = np.flatnonzero(zones == ""), zones.codes.astype(np.int32)
        codes[blank[says_total(layout, blank)]] = len(zones.categories)
        zones = from_codes(codes, [*zones.categories, "Total"])
    zones = pruned(zones.take(rows))
    # The Somme is a department.
    totals = set(
        filter(is_total, zones.categories[zones.categories.str.contains("tot|ensemble", case=False)])
    )
    if not totals or len(totals) == len(zones.categories):
        return zones
    return renamed(zones, lambda zone: ALL_PLACES if zone in totals else zone)


def _is_point(layout: Layout, rows: Array, zones: pd.Categorical, request: InventoryRequest) -> Array:
    """Coordinates beside a zone's code are only its centre, unless the table speaks of sites or stacks."""
    if not layout.located:
        return np.zeros(len(rows), dtype=bool)
    across = layout.table.text(layout.roles.get("lon", layout.roles.get("x", 0)))
    blank = np.asarray(across == "")[rows]
    if request.section.zones is None or "zone" not in layout.roles:
        return np.asarray(~(blank & (zones == ALL_PLACES)))
    if "height_m" in layout.roles or is_register(layout):
        return np.asarray(~blank | (zones == ""))
    return np.asarray(zones == "")


def _with_sites(
    batch: Batch, sites: pd.DataFrame, is_point: Array, layout: Layout, request: InventoryRequest
) -> Batch:
    """`sites` has a row for each of the batch's points."""
    rows = batch.rows
    places = np.array(rows["place"], dtype=object)
    places[is_point] = "site " + sites["site"].to_numpy(dtype=object)
    rows["place"] = pd.Categorical(pd.array(places, dtype="str"))
    rows["site"] = np.where(is_point, np.cumsum(is_point) - 1, NO_SITE).astype(np.int32)
    stated = request.section.sector is not None or request.section.sector_shares is not None
    if is_register(layout) and not stated and (rows["sector"] == "").all() and is_point.all():
        codes = activity_sectors(
            sites["eprtr"].tolist(), sites["nace"].tolist(), sites["name"].tolist(), request
        )
        rows["sector"], batch.scheme = pd.Categorical(pd.array(codes, dtype="str")), "register"
    batch.sites = sites.drop(columns=["eprtr", "nace"])
    return batch


def _label(column: str, text: str) -> str:
    return "" if is_sum_label(text) else label_name(column, text)


def _warn_of_cell_centres(sites: pd.DataFrame, layout: Layout, request: InventoryRequest) -> None:
    """Nameless points that fill a regular lattice are more likely the centres of cells."""
    if {"site", "name", "height_m"} & layout.roles.keys() or "lon" not in layout.roles:
        return
    places = sites[["lon", "lat"]].drop_duplicates().dropna()
    gaps = [np.diff(np.unique(places[axis].round(6))) for axis in places]
    if len(places) < _LEAST_CELLS or min(map(len, gaps)) < 2:
        return
    if all(
        np.allclose(gap / gap.min(), np.round(gap / gap.min()), atol=0.01)
        and np.median(gap) < 1.5 * gap.min()
        for gap in gaps
    ):
        text = Text(
            "the {count:,} points of {file} lie on a regular lattice, and were read as stacks. If"
            " they are the centres of cells, set cell_degrees = {size}.",
            count=len(places),
            file=layout.table.name,
            size=f"{gaps[0].min():.4g}",
        )
        request.note("warning", "points-on-lattice", text)


def _batch(
    layout: Layout, register: Layout | None, selection: Selection, request: InventoryRequest
) -> Batch | None:
    layout, steps = find_steps(layout, request)
    table, roles, count = layout.table, layout.roles, RowCount(layout.table)
    implied = recognise(layout, count, request)
    selection.keep_matching(layout, count)
    count.keep(not implied.country or selection.takes_country(implied.country), OTHER_COUNTRY)
    if register is not None:
        ids, listed = (
            table.text(roles["site"] if "site" in roles else table.column("site")),
            RowCount(register.table),
        )
        positions = site_positions(ids, register, table.label)
        selection.keep_matching(register, listed)
        count.keep(
            np.where(positions >= 0, listed.kept[positions], listed.kept.all()),
            Text("of sites that are not selected"),
        )
    selection.keep_air_and_year(layout, count, steps and steps.years)
    leave_out_sums(layout, count, request)
    found = read_amounts(layout, count, implied, selection, request, steps)
    found = found and (without_wider_sums(found[0], layout, count, request), found[1])
    count.report(request)
    if found is None or (found[0].empty and found[1].empty):
        return None
    rows, secret = found
    at = rows["row"].to_numpy()
    rows["site"] = np.full(len(rows), NO_SITE, dtype=np.int32)
    if implied.cell_sizes and layout.located:
        from cadastre.inventory.gridded.source_list import cells_of_table

        return cells_of_table(layout, rows, implied, request) if len(rows) else None
    rows["place"] = _zones(layout, at, implied)
    for name in (name for name in LABELS if name in roles):
        labels = table.text(roles[name]).take(at)
        rows[name] = renamed(labels, partial(_label, name))
    read = layout.columns_read
    unread = tuple(header for column, header in enumerate(table.headers) if header and column not in read)
    national = "zone" not in roles and ("country" in roles or bool(implied.country))
    batch = Batch(rows, table.where, implied.scheme, national=national, unread=unread)
    if len(secret) and register is None and ("zone" in roles or not layout.located):
        batch.secret = (
            secret.assign(place=_zones(layout, secret["row"].to_numpy(), implied))
            .drop(columns="row")
            .astype("str")
        )
    if register is not None:
        sites = joined_sites(ids[at], positions[at], register, request)
        return _with_sites(batch, sites, np.ones(len(rows), dtype=bool), register, request)
    if (is_point := _is_point(layout, at, rows["place"].array, request)).any():
        sites = read_sites(layout, np.unique(at[is_point]), request).loc[at[is_point]].reset_index(drop=True)
        _warn_of_cell_centres(sites, layout, request)
        return _with_sites(batch, sites, is_point, layout, request)
    return batch


def read_tabular(
    paths: Sequence[Path], selection: Selection, labels: SectorLabels, request: InventoryRequest
) -> list[Batch]:
    layouts, register = _open_all(paths, request, labels)
    if request.section.sheet and not any(layout.table.part for layout in layouts):
        request.run_log.check_matched(f"{request.key} sheet", [request.section.sheet], [])
    tables = [layout.table for layout in (*layouts, register) if layout]
    lacking = [
        header
        for header in request.section.columns.values()
        if all(table.find(header) is None for table in tables)
    ]
    if lacking and len(paths) == len(request.section.path) > 1:
        request.run_log.check_matched(
            f"{request.key} columns", lacking, (header for table in tables for header in table.headers)
        )
    return [batch for layout in layouts if (batch := _batch(layout, register, selection, request))]
