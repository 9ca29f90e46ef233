"""The outputs by territory: tables and sheets."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from cadastre.case.base import CasePath, Codes, Section, Shapes, as_list

Year = Annotated[int, Field(ge=1700, le=2250)]
Years = Annotated[
    tuple[Year, ...], BeforeValidator(as_list), AfterValidator(lambda years: tuple(sorted(set(years))))
]


class Members(Section):
    """A table that says which territory each of the inventory's zones belongs to."""

    path: CasePath
    """The table, with a row for each zone."""
    zone: str = "zone"
    """Its column of zone codes, such as communes'."""
    territory: str = "territory"
    """Its column of territory codes, such as EPCIs'."""
    name: str | None = None
    """Its column of the territories' names."""
    population: str | None = None
    """Its column of each zone's inhabitants."""


class Mergers(Section):
    """A table of the zones that were merged into others."""

    path: CasePath
    """The table, with a row for each code that was lost."""
    old: str = "old"
    """Its column of former codes."""
    new: str = "new"
    """Its column of the codes that took their place."""


class Target(Section):
    """A change in emissions to be reached by a year."""

    pollutant: str
    """The pollutant that it concerns."""
    base_year: Year
    """The year that the change is counted from."""
    year: Year
    """The year by which it is due."""
    change_percent: float = Field(ge=-100)
    """In % of the base year's emissions: -40 for a cut of 40 %."""
    name: str = ""
    """What the sheets call it, such as the plan's name."""

    @model_validator(mode="after")
    def _due_later(self) -> "Target":
        if self.year <= self.base_year:
            raise ValueError("`year` must come after `base_year`")
        return self


class TerritoryOutput(Section):
    territories: Shapes | None = None
    """Any polygons. By default, the zones of the first inventory that has some."""
    members: Members | None = None
    """Adds zones up into territories by their codes, such as communes into EPCIs."""
    mergers: Mergers | None = None
    """Follows zones that have been merged since the inventory was made."""
    name: str = Field("territories", pattern=r"^\w[\w-]{0,63}$")
    """The name of the files, or of their folder."""
    sectors: Literal["SNAP", "GNFR", "PCAET"] | None = None
    """The nomenclature into which sectors are regrouped. With PCAET, totals follow its rules."""
    population: str | None = None
    """The column of `territories` that holds the inhabitants. By default they come from [proxies.population]."""
    years: Years = ()
    """The years of the inventory to give. By default, the one that is gridded."""
    credits: str = ""
    """Whose data these are, and under what licence."""


class TablesOutput(TerritoryOutput):
    """Totals by territory, as a workbook and as CSV files."""

    format: Literal["tables"]
    """Writes `tables/NAME.xlsx` and its sheets as CSV."""
    french: bool = False
    """French wording, semicolons and decimal commas."""


def _plan_or_target(value: Any) -> Any:
    if isinstance(value, str) and value.upper() != "PREPA":
        raise ValueError('give "PREPA", or a table of `pollutant`, `base_year`, `year` and `change_percent`')
    return value.upper() if isinstance(value, str) else Target.model_validate(value)


class SheetsOutput(TerritoryOutput):
    """A page to print for each territory."""

    format: Literal["sheets"]
    """Writes `sheets/NAME/CODE.html`, and an index."""
    language: Literal["en", "fr"] = "en"
    """The language of the pages."""
    pollutants: Codes = ()
    """Those to show, in order; the first is mapped. By default the eight main ones at most."""
    targets: Annotated[
        tuple[Annotated[Target | Literal["PREPA"], BeforeValidator(_plan_or_target)], ...],
        BeforeValidator(as_list),
    ] = ()
    """What the trends are set against: "PREPA" for France's national targets, your own, or both."""
    region: str = ""
    """The name of all the territories together, beside which each is shown."""
    places: Shapes | None = None
    """Towns to outline and name on the maps. By default the inventory's zones, if they are small."""
    logo: CasePath | None = None
    """A PNG or JPEG picture for the head of each page."""
