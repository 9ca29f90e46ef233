"""Pollutants that follow from others: CO2 equivalent, particle number from mass, and its size bins."""

from cadastre.case.activity import GreenhouseSection, ParticleNumberSection
from cadastre.core.inventory import Inventory
from cadastre.core.run_log import RunLog
from cadastre.inventory.activity.greenhouse import add_equivalents
from cadastre.inventory.activity.particle_number import add_number_by_mass, add_size_bins
from cadastre.inventory.activity.sector_totals import SectorTotals
from cadastre.reference.tables import Tables


def with_derived(
    inventories: list[Inventory],
    greenhouse: GreenhouseSection | None,
    particle_number: ParticleNumberSection | None,
    year: int,
    tables: Tables,
    run_log: RunLog,
) -> list[Inventory]:
    """The inventories with CO2e and particle number, as their sections ask, and with the size bins of any PN."""
    every = [SectorTotals(inventory) for inventory in inventories]
    for streams in every:
        if greenhouse:
            add_equivalents(streams, greenhouse.gwp, tables, run_log)
    if particle_number:
        add_number_by_mass(every, particle_number, year, tables, run_log)
    for streams in every:
        add_size_bins(streams, tables, run_log)
    return [streams.finished() for streams in every]
