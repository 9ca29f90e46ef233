"""The unit of each amount of a table, and what the amount is weighed as."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from cadastre.core.arrays import Floats
from cadastre.core.errors import InputError
from cadastre.core.language import Text
from cadastre.core.text import fold
from cadastre.core.units import (
    amount_kg,
    kg_per_unit,
    parse_basis,
    parse_unit,
    split_unit,
    unit_doubts,
    with_basis,
)
from cadastre.core.units.molar_masses import mass_ratio
from cadastre.core.units.vocabulary import word_size
from cadastre.inventory.cells import Cells
from cadastre.inventory.frames import each, first_filled, group_numbers, renamed, used
from cadastre.inventory.layout import Layout, Measure
from cadastre.inventory.request import InventoryRequest
from cadastre.io.table.headers import name_and_unit

_TITLED_BASIS = re.compile(
    r"\b(?:as|en|en tant que)\s+(N|S|C|NO|nitrogen|azote|sul(?:ph|f)ur|soufre|carbone?)\b"
)


def checked_kg_per_unit(
    unit: str, pollutant: str, where: str, request: InventoryRequest, dated: bool = False
) -> float:
    """The kg a year in one unit, with the notes that it calls for. A `dated` rate holds for its own step."""
    if not unit:
        raise InputError(
            f"{where}: nothing gives the unit of {pollutant}. "
            f'Set unit = "t", or the right one, in {request.key}.'
        )
    factor, parsed = kg_per_unit(unit, where, pollutant), parse_unit(unit)
    assert parsed is not None
    if parsed.per_year > 1 and not dated:
        request.note(
            "info",
            "unit-is-rate",
            Text("amounts in {unit} were taken as the mean rate over the year.", unit=unit),
        )
    if (ratio := amount_kg(parsed, pollutant, where, unit) / parsed.size) != 1 and parsed.kg:
        text = Text(
            "{pollutant} is weighed as {basis}, and was multiplied by {ratio:.3f}.",
            pollutant=pollutant,
            basis=parsed.basis,
            ratio=ratio,
        )
        request.note("info", "mass-basis", text)
    for code, doubt in unit_doubts(unit, pollutant):
        request.note("warning", code, doubt)
    return factor


def kg_factors(
    units: pd.Categorical,
    bases: pd.Categorical,
    pollutants: pd.Categorical,
    where: Callable[[int], str],
    request: InventoryRequest,
    dated: bool,
) -> Floats:
    """What turns each amount into kg a year. Each distinct combination is checked once."""
    kinds, count = group_numbers(
        pd.DataFrame({"unit": units, "basis": bases, "pollutant": pollutants}, copy=False),
        ("unit", "basis", "pollutant"),
    )
    first = np.full(count, -1)
    first[kinds[::-1]] = np.arange(len(kinds) - 1, -1, -1)
    factors = np.zeros(count)
    for row in np.sort(first[first >= 0]):
        unit = with_basis(units[row], bases[row], where(row))
        factors[kinds[row]] = checked_kg_per_unit(unit, pollutants[row], where(row), request, dated)
    return factors[kinds]


def _size(unit: str) -> object:
    """Equal for two spellings of one unit."""
    parsed = parse_unit(unit)
    return parsed and (
        parsed.size * parsed.per_year,
        parsed.counts,
        parsed.basis if len(parsed.basis) == 1 else "",
    )


def _warn_of_contradiction(
    used_units: Iterable[str], other: str, said_by: Text | str, layout: Layout, request: InventoryRequest
) -> None:
    if other and (differing := [unit for unit in used_units if unit and _size(unit) != _size(other)]):
        text = Text(
            "the amounts of {file} were read in {units}, though {said_by} says {other!r}.",
            file=layout.table.name,
            units=[repr(unit) for unit in differing],
            said_by=said_by,
            other=other,
        )
        request.note("warning", "unit-contradicted", text)


def units_of(cells: Cells, implied_unit: str, request: InventoryRequest) -> pd.Categorical:
    """From a column of units, else the header, else the case, else a title or the layout."""
    layout, key = cells.layout, request.section.unit or ""
    in_header = cells.by_measure(lambda measure: measure.unit)
    # A pollutant's own header comes before a column of units.
    stated = in_header
    if "unit" in layout.roles and layout.measures[0].pollutant:
        stated = first_filled(in_header, cells.by_row("unit"))
    elif "unit" in layout.roles:
        stated = first_filled(cells.by_row("unit"), in_header)
        for unit in used(in_header):
            _warn_of_contradiction(used(stated), unit, Text("their header"), layout, request)
    # The key may be there for the amounts that state no unit.
    if "" not in used(stated):
        _warn_of_contradiction(used(stated), key, "`unit`", layout, request)
        return stated
    _warn_of_contradiction([key], implied_unit, Text("the file's title or layout"), layout, request)
    return renamed(stated, lambda unit: unit or key or implied_unit)


def _holds_bases(cells: Cells, pollutants: pd.Categorical, request: InventoryRequest) -> bool:
    """Registers also head with `basis` how an amount was found: M for measured, C for calculated."""
    if "basis" not in cells.layout.roles:
        return False
    if "basis" in request.section.columns:
        return True
    stated = cells.by_row("basis")
    all_calculated = set(used(stated)) <= {"C", ""} and fold(cells.layout.header("basis")) == "basis"
    for letter in (text for text in used(stated) if len(text) == 1 and text.isalpha()):
        # Hydrocarbons and particles are truly weighed as carbon, though that cannot be converted.
        gases = {"NOx", "SO2", "NH3"} & set(used(pollutants[stated == letter]))
        basis = parse_basis(letter)
        if all_calculated or not basis or not all(mass_ratio(gas, basis) for gas in gases):
            text = Text(
                "{file}: {column!r} holds codes such as {code!r}, and was not read as what masses are weighed as. "
                "If it says so, name it in `columns`, as `basis`.",
                file=cells.layout.table.name,
                column=cells.layout.header("basis"),
                code=letter,
            )
            request.note("warning", "qualifier-unknown", text)
            return False
    return True


def bases_of(
    cells: Cells, labels: pd.Categorical, pollutants: pd.Categorical, request: InventoryRequest
) -> pd.Categorical:
    """What each amount is weighed as: by a column, by its pollutant's label, or by its header."""
    names, headers = request.names, cells.layout.table.headers

    def in_header(measure: Measure) -> str:
        header = split_unit(headers[measure.column])[0]
        basis, remark = (
            "" if measure.sector and measure.pollutant else names.basis(header),
            name_and_unit(header)[1],
        )
        # A header that `columns` names may say anything.
        is_unknown = not (names.known(header) or names.known(remark) or remark.isdigit())
        return basis or (remark if is_unknown and header in request.section.columns.values() else "")

    bases = first_filled(renamed(labels, names.basis), cells.by_measure(in_header))
    bases = first_filled(cells.by_row("basis"), bases) if _holds_bases(cells, pollutants, request) else bases
    titled = (found[1] for title in cells.layout.table.titles for found in _TITLED_BASIS.finditer(title))
    if used(bases) == [""] and (basis := next(filter(None, map(parse_basis, titled)), None)) in (
        "N",
        "S",
        "C",
        "NO",
    ):
        text = Text(
            "a title of {file} speaks of a mass as {basis}, which was not applied. If it holds "
            "for the amounts, say so in their header or unit: 't {basis}'.",
            file=cells.layout.table.name,
            basis=basis,
        )
        request.note("warning", "basis-in-title", text)
    if remarks := [repr(basis) for basis in used(bases) if basis and not parse_basis(basis)]:
        text = Text(
            "{file} says {remarks} of its amounts. That was not understood, and has no effect.",
            file=cells.layout.table.name,
            remarks=remarks,
        )
        request.note("warning", "qualifier-unknown", text)
    return bases


def multipliers_of(cells: Cells) -> Floats:
    """Statistical offices' exports give a power of ten beside the unit: 3, or 'Thousands'."""
    texts, factors = cells.by_row("unit_mult"), {}
    for text in used(texts):
        word = text.rpartition(":")[2].strip()  # '3: Thousands'
        size = None if word[:1].isdigit() else word_size(word)
        if re.fullmatch(r"-?\d|1[0-2]", word):
            factors[text] = 10.0 ** int(word)
        elif size and not size.powers:
            factors[text] = size.scale
        elif fold(word) in ("", "unit", "units", "unite", "unites"):
            factors[text] = 1.0
        else:
            row = cells.rows[np.argmax(texts == text)]
            raise InputError(
                f"{cells.layout.table.where(row)}: {text!r} under {cells.layout.header('unit_mult')!r} is no "
                "power of ten. Write 0 for units, 3 for thousands or 6 for millions."
            )
    return each(texts, lambda text: factors.get(text, 1.0), float)
