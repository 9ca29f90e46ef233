"""A case without a [period], which gives annual maps and tables only."""

from cadastre.case.formats import format_of
from cadastre.case.schema import Case
from cadastre.case.toml_text import Document

# Its calendar only shares a year among its months.
_ANY_YEAR = 2019


def stand_in_period(document: Document) -> Document:
    """The first hour of the first inventory's year."""
    entries = [
        one
        for key in ("inventory", "activity")
        if isinstance(document.get(key), list)
        for one in document[key]
    ]
    years = (entry.get("year") for entry in entries if isinstance(entry, dict))
    year = next((year for year in years if isinstance(year, int) and 1700 <= year <= 2250), _ANY_YEAR)
    return {"start": f"{year}-01-01", "hours": 1, "timezone": "UTC"}


def needing_period(case: Case) -> list[str]:
    """The parts of a case that depend on the dates."""
    return [
        *(f'format = "{output.format}"' for output in case.output if format_of(output).needs_period),
        *(f"[{key}]" for key in ("meteo", "biogenic", "natural", "source") if getattr(case, key)),
        *("a [[scale]] rule with dates" for rule in case.scale if rule.start or rule.end),
        *needing_year(case),
    ]


def needing_year(case: Case) -> list[str]:
    """The parts of a case that take the year of their factors from the period."""
    return [
        *(f"[[activity]] {one.name!r}, which has no `year`" for one in case.activity if one.year is None),
        *(f"[[traffic]] {one.name!r}, which has no `year`" for one in case.traffic if one.year is None),
        *["[particle_number] factors"] * bool(case.particle_number and case.particle_number.factors),
    ]
