"""A table's selected rows as one amount each, in kg."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cadastre.core.arrays import Array, Floats
from cadastre.core.errors import InputError, listing
from cadastre.core.language import Text
from cadastre.core.pollutants import is_count
from cadastre.core.text import fold
from cadastre.inventory.amount_units import bases_of, kg_factors, multipliers_of, units_of
from cadastre.inventory.cells import Cells
from cadastre.inventory.frames import (
    each,
    kg_by_pollutant,
    renamed,
    used,
)
from cadastre.inventory.layout import Layout, Measure
from cadastre.inventory.official import Implied
from cadastre.inventory.request import InventoryRequest
from cadastre.inventory.row_count import RowCount
from cadastre.inventory.row_steps import ANY_YEAR, RowSteps, shares_of_year
from cadastre.inventory.selection import OTHER_YEAR, Selection
from cadastre.io.table import Table
from cadastre.io.table.table import FLAGS, SECRET_FLAGS
from cadastre.reference.pollutant_names import SYNONYMS

# More than the world emits of CO2 in a year: a fill value such as 1e20, or a wrong unit.
MAX_KG = 1e14
_NO_DATA_MARKS = (-999, -9999, -99999, -999.9, 9999, 99999, 999999, 9999999, 99999999, 999999999)


def _check_sizes(frame: pd.DataFrame, values: Floats, table: Table, request: InventoryRequest) -> None:
    """`values` are the amounts as written."""
    amounts, rows = frame["amount"].to_numpy(), frame["row"].to_numpy()
    huge = np.abs(amounts) > MAX_KG
    if huge.any() and (huge := huge & ~each(frame["pollutant"], is_count)).any():
        at = int(huge.argmax())
        raise InputError(
            f"{table.where(rows[at])}: {values[at]:g} is too large: it makes {amounts[at]:.3g} kg of "
            f"{frame['pollutant'].iloc[at]}, more than the world emits in a year. Check its unit; if it stands "
            "for no data, leave the cell blank."
        )
    large = np.flatnonzero(np.abs(values) >= 999)
    if (nines := large[np.isin(values[large], _NO_DATA_MARKS)]).size:
        text = Text(
            "{row}: {count:,} amounts such as {value:g} were read as they are, but may stand for "
            "no data. If they do, leave them blank.",
            row=table.row_text(rows[nines[0]]),
            count=nines.size,
            value=values[nines[0]],
        )
        request.note("warning", "possible-fill-value", text, kg_by_pollutant(frame.iloc[nines]))


def _values(cells: Cells) -> tuple[Floats, Array]:
    """NaN where a cell is blank or a flag; and which cells are marked as secret."""
    table, peers = cells.layout.table, cells.layout.amount_columns
    rows = cells.rows[: len(cells) // len(cells.measures)]
    columns = [table.numbers(measure.column, rows, peers=peers, flags=FLAGS) for measure in cells.measures]
    secret = np.zeros((len(columns), len(rows)), dtype=bool)
    for at, (measure, values) in enumerate(zip(cells.measures, columns, strict=True)):
        if (missing := np.isnan(values)).any():
            secret[at, missing] = each(
                table.text(measure.column, rows[missing]), lambda text: text.upper() in SECRET_FLAGS
            )
    return columns[0] if len(columns) == 1 else np.concatenate(columns), secret.ravel()


def _warn_of_lookalikes(names: dict[str, str], request: InventoryRequest) -> None:
    """Unless the case asks for it, or the table has the main pollutant too."""
    for label, name in names.items():
        main = (
            None
            if request.wanted or not label or request.names.known(label)
            else request.names.resembled(label)
        )
        if main and main not in request.offered:
            text = Text(
                "{label!r} was kept as a pollutant of its own, {name}, which no model takes for "
                "{main}. If it is {main}, rename it, or list it in {table}.",
                label=label,
                name=name,
                main=main,
                table=SYNONYMS,
            )
            request.note("warning", "pollutant-lookalike", text)


def _check_one_label_each(
    frame: pd.DataFrame, layout: Layout, names: dict[str, str], request: InventoryRequest
) -> None:
    """COV and COVNM both mean NMVOC: a table that gives both for one source means two things by them."""
    if len({fold(label) for label in names}) == len(set(names.values())):
        return
    places = [role for role in ("zone", "country", "site", "lon", "x") if role in layout.roles]
    keys = {role: layout.table.text(layout.roles[role])[frame["row"].to_numpy()] for role in places}
    spelt = frame.assign(**keys, label=renamed(frame["label"], fold))
    distinct = spelt.drop_duplicates([*keys, "sector", "pollutant", "label"])
    twice = distinct.duplicated([*keys, "sector", "pollutant"])
    if twice.any():
        name = distinct["pollutant"][twice].iloc[0]
        raise InputError(
            f"{layout.table.where(distinct['row'][twice].iloc[0])}: "
            f"{listing(repr(label) for label in names if names[label] == name)} "
            f"all mean {name}, which would count twice. Keep one, with `where` or `columns` in {request.key}."
        )


def _what(measure: Measure, names: dict[str, str]) -> tuple[object, ...]:
    return names.get(measure.pollutant), fold(measure.sector), measure.year, measure.month


def _refuse_repeats(
    measures: Sequence[Measure], names: dict[str, str], table: Table, request: InventoryRequest
) -> None:
    seen: dict[object, Measure] = {}
    for measure in measures:
        if (first := seen.setdefault(_what(measure, names), measure)) is not measure:
            raise InputError(
                f"{table.label}: "
                f"the columns {table.headers[first.column]!r} and {table.headers[measure.column]!r} "
                f"give the same thing, which would count twice. Choose one with `columns` in {request.key}."
            )


def _without_restated_columns(
    measures: list[Measure], names: dict[str, str], table: Table, request: InventoryRequest
) -> list[Measure]:
    """Beside a column that has a pollutant's listed name, 'NH3-N' or 'total CO2' gives the same again."""
    plain = {_what(one, names) for one in measures if request.names.is_listed(one.pollutant)}
    again = {
        one for one in measures if not request.names.is_listed(one.pollutant) and _what(one, names) in plain
    }
    if again:
        text = Text(
            "the columns {columns} of {file} give a pollutant that another column gives, and were not read.",
            columns=[table.headers[one.column] for one in sorted(again)],
            file=table.name,
        )
        request.note("warning", "columns-restated", text)
    return [one for one in measures if one not in again]


def _wanted_cells(
    layout: Layout, measures: list[Measure], count: RowCount, implied: Implied, request: InventoryRequest
) -> tuple[Cells, dict[str, str]]:
    """The cells of the pollutants that are wanted, and our name for each of their labels."""
    table, by_row = layout.table, "pollutant" in layout.roles
    if by_row:
        labels = table.text(layout.roles["pollutant"])
        request.offered.update(request.names.names(labels.categories).values())
        written = used(labels if count.kept.all() else labels[count.kept])
    else:
        measures = [
            one._replace(pollutant=one.pollutant or implied.pollutant or request.only_pollutant(table.label))
            for one in measures
        ]
        written = [measure.pollutant for measure in measures]
    names = request.names.names(written)
    request.offered.update(names.values())
    names = {label: name for label, name in names.items() if request.wants(name) or not label}
    request.names.check_distinct(names, table.label)
    _warn_of_lookalikes(names, request)
    measures = [measure for measure in measures if by_row or measure.pollutant in names]
    measures = measures if by_row else _without_restated_columns(measures, names, table, request)
    count.keep(each(labels, names.__contains__) if by_row else bool(measures), Text("of other pollutants"))
    _refuse_repeats(measures if count.kept.any() else (), names, table, request)
    return Cells.of(layout, measures, np.flatnonzero(count.kept)), names


def _note_missing(missing: Array, secret: Array, table: Table, request: InventoryRequest) -> None:
    if secret.any():
        text = Text(
            "{count:,} amounts in {file} are secret, and count as zero: totals are too low.",
            count=secret.sum(),
            file=table.name,
        )
        request.note("warning", "secret-amounts", text)
    if blank := np.count_nonzero(missing) - np.count_nonzero(secret):
        text = Text(
            "{blank:,} of {cells:,} amounts in {file} are blank or a flag such as NE, and count as zero.",
            blank=blank,
            cells=len(missing),
            file=table.name,
        )
        request.note("gap", "blank-amounts", text)


def _described(cells: Cells, names: dict[str, str]) -> pd.DataFrame:
    roles = cells.layout.roles
    labels = (
        cells.by_row("pollutant") if "pollutant" in roles else cells.by_measure(lambda one: one.pollutant)
    )
    sectors = cells.by_row("sector") if "sector" in roles else cells.by_measure(lambda one: one.sector)
    return pd.DataFrame(
        {
            "row": cells.rows,
            "label": labels,
            "sector": sectors,
            "pollutant": renamed(labels, names.__getitem__),
        },
        copy=False,
    )


def read_amounts(
    layout: Layout,
    count: RowCount,
    implied: Implied,
    selection: Selection,
    request: InventoryRequest,
    steps: RowSteps | None,
) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """The amounts in the rows that `count` keeps, and the secret cells.

    Both have `row` (a position in the table), `sector` (as written) and `pollutant`. The first has `amount`, and
    `step` in a dated table.
    """
    table = layout.table
    measures = [measure for measure in layout.measures if selection.takes_year(measure.year or implied.year)]
    count.keep(bool(measures), OTHER_YEAR)
    every, names = _wanted_cells(layout, measures, count, implied, request)
    if not len(every):
        return None
    values, secret = _values(every)
    missing = np.isnan(values)
    _note_missing(missing, secret, table, request)
    count.keep_positions(
        every.selected[~missing.reshape(len(every.measures), -1).all(axis=0)], Text("without an amount")
    )
    cells, values = every.kept(~missing), values[~missing] if missing.any() else values
    frame = _described(cells, names)
    rows = frame["row"].to_numpy()
    if "" in used(frame["label"]):
        blank = rows[np.argmax(frame["label"] == "")]
        raise InputError(f"{table.where(blank)}: {layout.header('pollutant')!r} is blank. Fill it in.")

    def where(at: int) -> str:
        header = table.headers[cells.measures[cells.measure[at]].column]
        return table.where(rows[at]) if "unit" in layout.roles else f"{table.label}, column {header!r}"

    units = units_of(cells, implied.unit, request)
    bases = bases_of(cells, frame["label"].array, frame["pollutant"].array, request)
    frame["amount"] = values * kg_factors(
        units, bases, frame["pollutant"].array, where, request, steps is not None
    )
    if "unit_mult" in layout.roles:
        frame["amount"] *= multipliers_of(cells)
    if steps is not None:
        frame["step"] = steps.of(cells, implied.year or str(request.section.year or ANY_YEAR))
        frame["amount"] *= shares_of_year(frame["step"].array, units, request)
    _check_sizes(frame, values, table, request)
    _check_one_label_each(frame, layout, names, request)
    secrets = _described(every.kept(secret), names) if secret.any() else frame[:0]
    return frame.drop(columns="label"), secrets[["row", "sector", "pollutant"]]
