"""The ledger in which derived pollutants are linked to those that an inventory holds."""

from collections import defaultdict
from dataclasses import fields

import numpy as np
import pandas as pd

from cadastre.core.inventory import DERIVED_COLUMNS, Inventory
from cadastre.inventory.activity.record import ComputedInventory, uses_of


class SectorTotals:
    """What each sector of an inventory emits, and how the derived pollutants follow from those it holds."""

    def __init__(self, inventory: Inventory) -> None:
        self.inventory, self.uses = inventory, list(uses_of(inventory))
        self.totals: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for table in (inventory.areas, inventory.points, inventory.beyond):
            for (sector, pollutant), total in _totals(table).items():
                self.totals[sector][pollutant] += total
        self.links = [tuple(link) for link in inventory.derived[list(DERIVED_COLUMNS)].to_numpy().tolist()]
        # By sector and pollutant: the pollutants held that make it up, and their factors.
        self._parts = {
            (sector, pollutant): [(pollutant, 1.0)]
            for sector, held in self.totals.items()
            for pollutant in held
        }
        for sector, source, name, factor in self.links:
            self._record(sector, source, name, factor)

    def _record(self, sector: str, source: str, name: str, factor: float) -> None:
        self._parts.setdefault((sector, name), []).append((source, factor))
        self.totals[sector][name] += factor * self.totals[sector][source]

    def derive(self, sector: str, source: str, name: str, factor: float) -> None:
        for held, share in self._parts[sector, source]:
            self.links.append((sector, held, name, share * factor))
            self._record(sector, held, name, share * factor)

    def finished(self) -> Inventory:
        if not self.links:
            return self.inventory
        links = pd.DataFrame(self.links, columns=DERIVED_COLUMNS)
        summed = links.groupby(list(DERIVED_COLUMNS[:3]), as_index=False, sort=False).sum()
        kept = {field.name: getattr(self.inventory, field.name) for field in fields(self.inventory)}
        computed = (
            type(self.inventory) if isinstance(self.inventory, ComputedInventory) else ComputedInventory
        )
        return computed(**{**kept, "derived": summed, "uses": tuple(self.uses)})


def _totals(table: pd.DataFrame) -> dict[tuple[str, str], float]:
    """As a groupby would, in a tenth of its time."""
    sector, pollutant = (table[name].astype("category").cat for name in ("sector", "pollutant"))
    width = len(pollutant.categories)
    key = sector.codes.to_numpy(np.int64) * width + pollutant.codes.to_numpy()
    sums = np.bincount(key, table["amount"].to_numpy(np.float64))
    return {
        (sector.categories[code // width], pollutant.categories[code % width]): float(sums[code])
        for code in np.flatnonzero(np.bincount(key))
    }
