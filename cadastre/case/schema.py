"""The whole case."""

from typing import Annotated

from pydantic import Field, WrapValidator

from cadastre.case.activity import ActivitySection, GreenhouseSection, ParticleNumberSection
from cadastre.case.base import CasePath, OnDemand, Section
from cadastre.case.biogenic import BiogenicSection
from cadastre.case.formats import Output as Output
from cadastre.case.grid import GridSection
from cadastre.case.height import HeightSection
from cadastre.case.inventory import InventorySection
from cadastre.case.landcover import Landcover
from cadastre.case.meteo import MeteoSection
from cadastre.case.models import SpeciationSection
from cadastre.case.natural import NaturalSection
from cadastre.case.plugins import PluginSource, plugin_source
from cadastre.case.scale import ScaleRule
from cadastre.case.space import ProxySection, SectorSection
from cadastre.case.time import PeriodSection, ProfileSection
from cadastre.case.traffic import TrafficSection
from cadastre.case.uncertainty import UncertaintySection
from cadastre.core.version import EDITION


class Case(Section):
    extends: str | None = None
    """Another case file, over which this one is laid."""
    title: str | None = None
    """The name in files and reports; by default the case file's."""
    defaults: int = Field(EDITION, ge=1, le=EDITION, strict=True)
    """The edition of the shipped defaults: 1 is the first release's. By default the newest."""
    grid: GridSection
    """The cells."""
    period: PeriodSection
    """The simulated hours. Annual maps and tables need none."""
    landcover: OnDemand[Landcover | None] = None
    """The land cover that places sectors, vegetation, soils and deposition."""
    meteo: OnDemand[MeteoSection | None] = None
    """The weather."""
    proxies: OnDemand[dict[str, ProxySection]] = {}
    """Maps that share a zone's total among its cells, by name."""
    sectors: OnDemand[dict[str, SectorSection]] = {}
    """The proxy and the time profile of each sector, by its code."""
    profiles: OnDemand[dict[str, ProfileSection]] = {}
    """Time profiles of your own, by name."""
    inventory: tuple[InventorySection, ...] = ()
    """Emissions by zone, site or coarse cell."""
    activity: OnDemand[tuple[ActivitySection, ...]] = ()
    """Inventories computed as activity × factor."""
    traffic: OnDemand[tuple[TrafficSection, ...]] = ()
    """Road traffic, computed link by link."""
    greenhouse: OnDemand[GreenhouseSection | None] = None
    """Adds CO2 equivalent."""
    particle_number: OnDemand[ParticleNumberSection | None] = None
    """Adds counts of particles."""
    biogenic: OnDemand[BiogenicSection | None] = None
    """Volatile organic compounds from vegetation."""
    natural: OnDemand[NaturalSection | None] = None
    """Soils, crops, sea salt, lightning, fires and volcanoes."""
    source: OnDemand[tuple[Annotated[PluginSource, WrapValidator(plugin_source)], ...]] = ()
    """Sources that other installed packages compute."""
    height: HeightSection = Field(default_factory=HeightSection)
    """How emissions are shared among a model's layers."""
    speciation: SpeciationSection = Field(default_factory=SpeciationSection)
    """How pollutants are split into a mechanism's species."""
    scale: OnDemand[tuple[ScaleRule, ...]] = ()
    """The rules of a scenario."""
    uncertainty: OnDemand[UncertaintySection | None] = None
    """Intervals, and perturbed members for an ensemble."""
    tables: dict[str, CasePath] = {}
    """A shipped table's name, and your file whose rows replace or extend it."""
    output: tuple[Output, ...] = ()
    """The files to write."""

    @property
    def gwp(self) -> str | None:
        """The set of warming potentials, if the case computes CO2 equivalent."""
        return (self.greenhouse or GreenhouseSection()).gwp if self.activity or self.greenhouse else None

    @property
    def inventory_names(self) -> list[str]:
        """Those read, then those computed."""
        return [one.name for sections in (self.inventory, self.activity, self.traffic) for one in sections]
