"""Counts of particles from their mass, and their size bins."""

import math
import re
from collections.abc import Sequence

import numpy as np
import shapely

from cadastre.case.activity import ParticleNumberSection
from cadastre.core.errors import InputError
from cadastre.core.inventory import Inventory
from cadastre.core.language import Text
from cadastre.core.projection import LONLAT, project_shapes
from cadastre.core.run_log import RunLog
from cadastre.inventory.activity.factors import read_factors
from cadastre.inventory.activity.library import credit_shipped, printed_factors
from cadastre.inventory.activity.matching import Kind, Matcher
from cadastre.inventory.activity.rates import Rates
from cadastre.inventory.activity.record import factor_use
from cadastre.inventory.activity.sector_totals import SectorTotals
from cadastre.inventory.activity.sizes import size_shares
from cadastre.reference.tables import Tables


def _extent(inventory: Inventory) -> shapely.Geometry:
    """The box around its zones, in degrees; empty if it has only points."""
    if inventory.zones is None or not len(inventory.areas):
        return shapely.Polygon()
    zones = inventory.emitting_zones()
    return project_shapes(np.array([shapely.box(*zones.total_bounds)]), zones.crs, LONLAT)[0]


def add_number_by_mass(
    every: Sequence[SectorTotals], section: ParticleNumberSection, year: int, tables: Tables, run_log: RunLog
) -> None:
    factors = read_factors(section.factors, None, tables.sectors, run_log)
    for factor in factors:
        if factor.activity or factor.fuel or factor.technology or not factor.of:
            raise InputError(
                f"{factor.origin}: a factor of [particle_number] needs `sector` and `of`, and no activity or "
                "fuel, since inventories have none. Put factors by fuel in an [[activity]]."
            )
    if not factors if section.shipped_factors is None else section.shipped_factors:
        factors += printed_factors(tables, "particle_number_by_mass")
    matcher, covers = Matcher(factors, tables.sectors, run_log), tables.sectors.covers
    # Inventories that hold a number and no mass complete the others, and AtmoSud puts their numbers first.
    counted = [
        (streams.inventory, sector)
        for streams in every
        for sector, held in streams.totals.items()
        if "PN" in held and not _masses(held) and not streams.inventory.replaces
    ]
    extents = {streams.inventory.name: _extent(streams.inventory) for streams in every} if counted else {}
    if not any(_masses(held) for streams in every for held in streams.totals.values()):
        run_log.note(
            "warning",
            "particle-number-no-effect",
            Text("[particle_number] has no effect: no inventory holds a mass of particles."),
        )
    for streams in every:
        name, lacking, elsewhere = streams.inventory.name, {}, {}
        for sector, held in streams.totals.items():
            if "PN" in held or not (masses := _masses(held)):
                continue
            rivals = [
                other.name
                for other, code in counted
                if covers(code, sector) and extents[other.name].intersects(extents[name])
            ]
            if rivals:
                elsewhere[sector] = rivals[0]
                continue
            kind = Kind("", "", "", sector, "kg")
            found = Rates(kind, "[particle_number]", matcher, tables, year, given=dict.fromkeys(masses, 1.0))
            for rate in (rates := found.all({"PN"})):
                mass_kg = held[rate.root.pollutant]
                streams.derive(sector, rate.root.pollutant, "PN", rate.amount)
                steps = rate.chain[-2::-1]
                streams.uses += [factor_use(kind, step, mass_kg, mass_kg * step.amount) for step in steps]
                credit_shipped((factor for step in steps for factor in step.factors), tables)
            if not rates and (mass_kg := held[masses[0]]):
                lacking[sector] = mass_kg
            if rates and (finer := [(one.name, code) for one, code in counted if covers(sector, code)]):
                run_log.note(
                    "warning",
                    "particle-number-twice",
                    Text(
                        "{name}: the particle number of {sector}, derived from its mass, adds to that "
                        "of {others}, and may count it twice.",
                        name=name,
                        sector=sector,
                        others=[
                            Text("{sector} in {inventory}", sector=code, inventory=other)
                            for other, code in finer
                        ],
                    ),
                )
        if elsewhere:
            run_log.note(
                "warning",
                "particle-number-counted-elsewhere",
                Text(
                    "{name}: no particle number is derived for {sectors}, since {others} counts it. "
                    "That must cover the same territory.",
                    name=name,
                    sectors=list(elsewhere),
                    others=dict.fromkeys(elsewhere.values()),
                ),
            )
        if lacking:
            whole = sum(held[masses[0]] for held in streams.totals.values() if (masses := _masses(held)))
            run_log.note(
                "gap",
                "particle-number-factor-missing",
                Text(
                    "{name}: these sectors, with {share:.0%} of its mass of fine particles, have no "
                    "number factor. Their number is unknown, not zero: {sectors:200}.",
                    name=name,
                    share=sum(lacking.values()) / whole,
                    sectors=sorted(lacking),
                ),
            )


def _masses(held: dict[str, float]) -> list[str]:
    """The masses of particles, PM2.5 first."""
    return sorted(
        (name for name in held if re.fullmatch(r"PM\d+|TSP", name)), key=lambda name: name != "PM25"
    )


def add_size_bins(streams: SectorTotals, tables: Tables, run_log: RunLog) -> None:
    counted = [
        sector
        for sector, held in sorted(streams.totals.items())
        if "PN" in held and not any(pollutant.startswith("PN_") for pollutant in held)
    ]
    for sector, held in streams.totals.items():
        sizes = [held[name] for name in held if re.fullmatch(r"PN_(\d+_\d+|unsized)", name)]
        if "PN" in held and sector not in counted and not math.isclose(sum(sizes), held["PN"], rel_tol=0.01):
            run_log.note(
                "warning",
                "size-bins-incomplete",
                Text(
                    "{name}: {sector} has sizes of its own, so it takes no size profile, and its bins "
                    "hold {binned:.3g} particles against a PN of {total:.3g}. Give every bin, or none.",
                    name=streams.inventory.name,
                    sector=sector,
                    binned=sum(sizes),
                    total=held["PN"],
                ),
            )
    for sector, shares in size_shares(counted, streams.inventory.name, tables, run_log).items():
        for name, share in shares.items():
            streams.derive(sector, "PN", name, share)
