"""Finds a table's layout from its headers: which columns are keys, and which hold amounts."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache

import numpy as np
import pyarrow as pa

from cadastre.core.errors import InputError, listing, suggestion
from cadastre.core.inventory import LABELS, STACK_COLUMNS
from cadastre.core.language import Text
from cadastre.core.pollutants import STANDARD
from cadastre.core.text import fold
from cadastre.core.units import parse_basis, parse_unit, split_unit
from cadastre.inventory.layout import Layout, Measure
from cadastre.inventory.request import InventoryRequest
from cadastre.inventory.roles import ROLES
from cadastre.inventory.sector_labels import SectorLabels, is_total
from cadastre.inventory.time_columns import with_time_roles
from cadastre.io.dates import month_number
from cadastre.io.table import Table
from cadastre.io.table.column_units import in_other_units
from cadastre.io.table.columns import locate, year_column
from cadastre.io.table.headers import is_number
from cadastre.io.table.table import FLAGS, cell_text, is_flag

_YEAR = re.compile(r"(?:^[XY]?|[\s_(-]+)((?:19|20)\d\d)(?:$|\)|(?=[\s_]))")
_EMISSIONS_OF = re.compile(
    r"^(?:(?:[eé]missions?|emis?|rejets?|somme|sum)[\s_]+(?:(?:de|of)\s+|d['’])?)+|[\s_]+emissions?$",
    re.IGNORECASE,
)
# Published tables put these beside the amounts.
_RATIO = re.compile(
    r"%|(?:/|_|\bpar |\bper )\s*(?:hab(?:itant)?|capita|inhabitant|km[2²]|ha)(?![a-z])", re.IGNORECASE
)
_ANY_REMARK = ("zone", "sector", "pollutant", "year", "lon", "lat", "x", "y", "date", "time", "hour")
_ROLE_OF = {spelling: role for role, spellings in ROLES.items() for spelling in spellings}


def _measure(column: int, header: str) -> Measure:
    subject, unit = split_unit(header)
    if not unit and (year := _YEAR.search(header)):  # "NOx (t) 2019"
        subject, unit = split_unit(_YEAR.sub("", header))
    else:
        year = _YEAR.search(subject)
    subject = _YEAR.sub("", subject).strip(" _")
    return Measure(column, _EMISSIONS_OF.sub("", subject), unit, year[1] if year else "")


def header_weight(request: InventoryRequest, labels: SectorLabels) -> Callable[[str], int]:
    """How much a cell looks like a header. Amounts count most, to pick the releases among a register's tables."""
    given = set(map(fold, request.section.columns.values()))

    @cache
    def weight(cell: str) -> int:
        if is_number(cell) or len(cell) > 100 or cell.endswith(":"):
            return 0
        if parse_unit(cell) and cell not in ("G", "#"):  # a row of units lies under the header
            return -10
        subject = _measure(0, cell).subject
        role = _ROLE_OF.get(fold(cell)) or _ROLE_OF.get(fold(subject))
        if role or fold(cell) in given:
            return 12 if role in ("pollutant", "value") else 5
        return 4 if request.names.known(subject) else int(len(subject) > 3 and bool(labels.meaning(subject)))

    return weight


def _joined(name: str, unit: str) -> str:
    repeats = fold(unit) in ("", fold(re.split(r"[\s_(\[]", name)[-1]))
    return name if repeats else f"{name} ({unit})" if name else unit


def _with_unit_row(table: Table) -> Table:
    """Joins to the header a second one that gives the units, as in the CLRTAP Annex I template."""
    if table.units:
        amounts = [_ROLE_OF.get(fold(header), "value") == "value" for header in table.headers]
        headers = [
            _joined(*pair) if is_amount else pair[0]
            for is_amount, *pair in zip(amounts, table.headers, table.units, strict=True)
        ]
        return replace(table, headers=headers)
    second = [" ".join(cell_text(cells[0].as_py()).split()) for cells in table.cells] if len(table) else []
    is_unit = [bool(parse_unit(cell)) and not is_number(cell) for cell in second]
    under_unit = any(
        unit and fold(header) in ROLES["unit"] for unit, header in zip(is_unit, table.headers, strict=False)
    )
    if not any(is_unit) or under_unit or any(map(is_number, second)):
        return table
    headers = [
        _joined(upper, lower.strip("()[]")) for upper, lower in zip(table.headers, second, strict=True)
    ]
    return replace(table.take(np.arange(1, len(table))), headers=headers)


def _holds_numbers(table: Table, column: int, flags: Collection[str] = FLAGS) -> bool:
    """Whether its first cells are all numbers, flags or blanks."""
    cells = table.cells[column]
    texts = (
        [] if pa.types.is_nested(cells.type) else [cell_text(cell).strip() for cell in cells[:50].to_pylist()]
    )
    return all(is_number(text) or is_flag(text, flags) for text in texts)


def _find_roles(table: Table, request: InventoryRequest) -> dict[str, int]:
    section = request.section
    names = dict(ROLES)
    preferred = fold(section.nomenclature or "")
    names["sector"] = sorted(ROLES["sector"], key=lambda name: name.replace("code", "") != preferred)
    if section.zones and section.zones.id:
        zone = [section.zones.id, *names.pop("zone"), "id"]
        names = {"year": ROLES["year"], "country": ROLES["country"], "zone": zone, **names}
    # One of a register's two tables lacks the other's columns.
    optional = len(section.path) > 1
    given = {
        name: header
        for name, header in section.columns.items()
        if not optional or table.find(header) is not None
    }
    roles = locate(table, names, given)
    # "Longitude (WGS84)" is a longitude, but "Height (ft)" is not a height in metres.
    bare = replace(
        table,
        headers=[
            re.sub(r"\s*[(\[].*", "", header) if at not in roles.values() else ""
            for at, header in enumerate(table.headers)
        ],
    )
    roles |= locate(bare, {name: names[name] for name in _ANY_REMARK if name not in roles}, {})
    roles |= in_other_units(table, {name: names[name] for name in STACK_COLUMNS}, roles)
    # 'Energie' may head a column of fuels, or the amounts of that sector.
    for name in (name for name in (*LABELS, "basis") if name in roles and name not in given):
        # As a basis, C, S and NO are no flags.
        flags = [flag for flag in FLAGS if name != "basis" or not parse_basis(flag)]
        if name != "sticker" and _holds_numbers(table, roles[name], flags):
            del roles[name]
    roles = with_time_roles(table, roles)
    if "year" not in roles and (year := year_column(table, roles)) is not None:
        roles["year"] = year
    return roles


def _named_pollutants(table: Table, request: InventoryRequest) -> dict[int, str]:
    """The columns that `columns` gives to a pollutant."""
    named = {}
    for name, header in request.section.columns.items():
        if name in ROLES:
            continue
        if not request.names.known(name) and request.names.name(name) not in request.wanted:
            raise InputError(
                f"`columns` in {request.key}: {name!r} is not one of our names.{suggestion(name, ROLES, 1)} "
                f"Write our name = the file's, ours being a pollutant or one of: {listing(ROLES, 30)}."
            )
        named[table.column(header, exactly=True)] = name
    return named


def _is_pollutant(measure: Measure, request: InventoryRequest) -> bool:
    name = request.names.known(measure.subject)
    if name is None:
        return request.names.name(measure.subject).casefold() in map(str.casefold, request.wanted)
    # Without a unit, "No" or "se" is more likely a plain word.
    return bool(measure.unit) or len(measure.subject) > 2 or name in (measure.subject, "CO")


def _as_pair(measure: Measure, request: InventoryRequest, labels: SectorLabels) -> Measure | None:
    """For a header such as 'NOx routier' or 'Résidentiel - PM10'."""
    for cut in re.finditer(r"[\s_:/-]+", measure.subject):
        ends = measure.subject[: cut.start()], measure.subject[cut.end() :]
        for pollutant, sector in (ends, ends[::-1]):
            if request.names.known(pollutant) in STANDARD and labels.meaning(sector):
                return measure._replace(pollutant=pollutant, sector=sector)
    return None


def _as_month(measure: Measure, header: str) -> Measure | None:
    """For a header such as 'Jan', 'février 2019 (t)' or '2019-02'."""
    if dated := re.fullmatch(r"((?:19|20)\d\d)[-/_.](0[1-9]|1[0-2])(?:-01.*)?", split_unit(header)[0]):
        return measure._replace(year=dated[1], month=int(dated[2]))
    month = month_number(measure.subject, digits=False)
    return measure._replace(month=month) if month else None


def _add_up(table: Table, parts: list[int], whole: int) -> bool:
    """Whether some columns add up to another, within 1 %, in the first rows."""
    rows = np.arange(min(len(table), 50))
    try:
        *values, total = (
            np.nan_to_num(table.numbers(at, rows, peers=[*parts, whole], flags=FLAGS))
            for at in (*parts, whole)
        )
    except InputError:
        return False
    return bool(np.allclose(sum(values), total, rtol=0.01, atol=0))


def _check_units_known(
    rest: list[Measure], found: list[Measure], table: Table, request: InventoryRequest
) -> None:
    """'NOx (barrels)' is a pollutant's column with a wrong unit, unless another column gives that pollutant."""
    have = {request.names.name(measure.pollutant) for measure in found}
    for measure in rest:
        parts = re.fullmatch(r"(.+?)[\s_]*[\s_(\[](.+?)[)\]]?", measure.subject)
        name = request.names.known(parts[1]) if parts and not measure.unit else None
        if parts and name in STANDARD and name not in have and request.wants(name):
            raise InputError(
                f"{table.label}: unknown unit {parts[2]!r} in the header {table.headers[measure.column]!r}. "
                f"Give a mass a year, such as kg or t; "
                f'or set `unit` and columns = {{ {name} = "..." }} in {request.key}.'
            )


def _find_measures(
    table: Table, roles: dict[str, int], request: InventoryRequest, labels: SectorLabels
) -> list[Measure]:
    named = _named_pollutants(table, request)
    free = [
        _measure(at, header) for at, header in enumerate(table.headers) if header and at not in roles.values()
    ]
    ratios = [one for one in free if one.column not in named and _RATIO.search(table.headers[one.column])]
    free = sorted(set(free).difference(ratios))
    months = [month for one in free if (month := _as_month(one, table.headers[one.column]))]
    if len({one.month for one in months}) > 2 and "month" not in roles:
        annual = (
            [roles["value"]]
            if "value" in roles
            else [one.column for one in free if _is_pollutant(one, request)]
        )
        if not annual or ("pollutant" in roles and _add_up(table, [one.column for one in months], annual[0])):
            return months
        text = Text(
            "the columns of months in {file} are not the parts of {column!r}, and were not read.",
            file=table.name,
            column=table.headers[annual[0]],
        )
        request.note("warning", "month-columns-unread", text)
    if "value" in roles:
        return [_measure(roles["value"], table.headers[roles["value"]])._replace(year="")]
    if values := [
        measure
        for measure in free
        if fold(measure.subject) in ("", *ROLES["value"]) and (measure.unit or measure.year)
    ]:
        return values
    if "pollutant" not in roles:
        free = [measure._replace(subject=named.get(measure.column, measure.subject)) for measure in free]
        taken = set(map(request.names.name, named.values()))
        free = [
            measure
            for measure in free
            if measure.column in named or request.names.name(measure.subject) not in taken
        ]
    sectors = [] if "sector" in roles else [measure for measure in free if labels.meaning(measure.subject)]
    if "pollutant" in roles:
        return [measure._replace(sector=measure.subject) for measure in sectors]
    pollutants = [measure for measure in free if _is_pollutant(measure, request)]
    rest = sorted(set(free).difference(pollutants))
    if "sector" not in roles and any(_as_pair(measure, request, labels) for measure in rest):
        # Beside pairs, CO2_C is the CO2 of sector C, and a pollutant's own column is its total.
        pairs = [_as_pair(one, request, labels) for one in rest]
        pairs += [
            (request.names.basis(one.subject) in ("C", "N") and _as_pair(one, request, labels))
            or one._replace(pollutant=one.subject, sector="Total")
            for one in pollutants
        ]
        return [pair for pair in pairs if pair]
    if not pollutants and not all(is_total(measure.subject) for measure in sectors):
        return [measure._replace(sector=measure.subject) for measure in sectors]
    others = [measure for measure in rest if measure.unit and not is_total(measure.subject)]
    found = [measure._replace(pollutant=measure.subject) for measure in sorted(pollutants + others)]
    _check_units_known(rest + ratios, found, table, request)
    return found


def _note_unread(layout: Layout, request: InventoryRequest) -> None:
    """In a wide table, a column of numbers that we do not know may be a pollutant or a sector."""
    table, read = layout.table, layout.columns_read
    unread = [
        table.headers[at] or Text("column {number}", number=at + 1)
        for at, cells in enumerate(table.cells)
        if at not in read and not pa.types.is_nested(cells.type)
        if any(is_number(cell_text(cell).strip()) for cell in cells[:50].to_pylist())
    ]
    if unread and any(measure.sector for measure in layout.measures):
        request.note(
            "warning",
            "columns-not-sectors",
            Text(
                "these columns are not known sectors and were not read: {columns}. `sector_names` can"
                " give their codes.",
                columns=unread,
            ),
        )
    elif unread and layout.located and not {"eprtr", "nace", "country"} & layout.roles.keys():
        request.note(
            "info",
            "columns-unread",
            Text("these columns were not read: {columns}. `columns` can say what they hold.", columns=unread),
        )
    elif unread and not request.wanted and any(measure.pollutant for measure in layout.measures):
        request.note(
            "info",
            "columns-not-pollutants",
            Text("these columns name no pollutant and were not read: {columns}.", columns=unread),
        )


def find_layout(table: Table, request: InventoryRequest, labels: SectorLabels) -> Layout:
    table = _with_unit_row(table)
    roles = _find_roles(table, request)
    layout = Layout(table, roles, _find_measures(table, roles, request, labels))
    _note_unread(layout, request)
    return layout
