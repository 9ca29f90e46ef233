"""CO2 equivalent, from the gases of an inventory and a set of warming potentials."""

import math
import re

from cadastre.core.language import Text
from cadastre.core.run_log import RunLog
from cadastre.core.text import fold
from cadastre.inventory.activity.library import FOLDER
from cadastre.inventory.activity.sector_totals import SectorTotals
from cadastre.reference.tables import Tables

_FLUORINATED = re.compile(r"hfc|pfc|hfe|fgas|gazfluor|r\d{2,4}[a-z]{0,2}$")
# Such as N2O_N or CH4_enteric.
_GAS_PART = re.compile(r"(?i)(?:CO2|CH4|N2O)_(?!biogenic$|indirect$)")


def add_equivalents(streams: SectorTotals, gwp: str, tables: Tables, run_log: RunLog) -> None:
    table = tables.load(f"{FOLDER}/warming_potentials")
    potentials = {
        **dict(zip(map(fold, table["gas"]), table[gwp], strict=True)),
        "co2land": 1.0,
        "co2fossil": 1.0,
    }
    name, before = streams.inventory.name, len(streams.links)
    given, fixed, unknown, unsplit_kg = [], set[str](), set[str](), {}
    for sector, held in streams.totals.items():
        if "CO2e" in held:
            given.append(sector)
            continue
        for pollutant in list(held):
            if pollutant == "CO2" and "CO2_fossil" in held:  # a register's total, biomass included
                run_log.note(
                    "info",
                    "co2e-counts-fossil",
                    Text(
                        "{name}: CO2e counts CO2_fossil, and not CO2, in sectors that have both.", name=name
                    ),
                )
                rest_kg = held["CO2"] - held["CO2_fossil"] - held.get("CO2_biogenic", 0.0)
                if rest_kg > 0.01 * held["CO2"]:
                    unsplit_kg[sector] = rest_kg
            elif pollutant.endswith("_CO2e"):
                fixed.add(pollutant)
                streams.derive(sector, pollutant, "CO2e", 1.0)
            elif not math.isnan(potential := potentials.get(fold(pollutant), math.nan)):
                streams.derive(sector, pollutant, "CO2e", potential)
            elif (
                fold(pollutant) in potentials
                or _FLUORINATED.match(fold(pollutant))
                or _GAS_PART.match(pollutant)
            ):
                unknown.add(pollutant)
    if given:
        run_log.note(
            "warning",
            "co2e-kept-as-given",
            Text(
                "{name}: its own CO2e is kept in {sectors}, whatever the warming potentials that made it. "
                "To compute it with {gwp} instead, leave CO2e out of `pollutants`.",
                name=name,
                sectors=sorted(given),
                gwp=gwp,
            ),
            {"CO2e": sum(abs(streams.totals[sector]["CO2e"]) for sector in given)},
        )
    if unsplit_kg:
        run_log.note(
            "warning",
            "co2-neither-fossil-nor-biogenic",
            Text(
                "{name}: CO2e leaves out {tonnes:,.6g} t of CO2 in {sectors}, which is neither CO2_fossil "
                "nor CO2_biogenic. Some sites may give only their total: to count all CO2, leave "
                "CO2_fossil out of `pollutants`.",
                name=name,
                tonnes=sum(unsplit_kg.values()) / 1e3,
                sectors=sorted(unsplit_kg),
            ),
            {"CO2": sum(unsplit_kg.values())},
        )
    if fixed:
        run_log.note(
            "info",
            "co2e-fixed-parts",
            Text(
                "{name}: {gases} enter CO2e as given, and cannot be put in {gwp}.",
                name=name,
                gases=sorted(fixed),
                gwp=gwp,
            ),
        )
    if unknown:
        run_log.note(
            "gap",
            "warming-potential-missing",
            Text(
                "{name}: CO2e leaves out {gases}, with no warming potential in {gwp}. Add one to "
                "profiles/factors/warming_potentials under [tables].",
                name=name,
                gases=sorted(unknown),
                gwp=gwp,
            ),
            {gas: sum(held.get(gas, 0.0) for held in streams.totals.values()) for gas in unknown},
        )
    if len(streams.links) > before:
        run_log.note(
            "info",
            "co2e-method",
            Text(
                "CO2e uses the IPCC's {gwp} warming potentials over 100 years. It counts sinks, and leaves "
                "out CO2_biogenic and CO2_indirect.",
                gwp=gwp,
            ),
        )
