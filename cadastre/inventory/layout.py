"""How a table is laid out: long, or with a column per pollutant, per sector or per year."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from cadastre.core.arrays import Integers
from cadastre.core.inventory import LABELS
from cadastre.inventory.frames import group_numbers
from cadastre.inventory.roles import TIME_ROLES
from cadastre.io.table import Table

_KEY_ROLES = (
    "year",
    "country",
    "zone",
    "site",
    "name",
    "lon",
    "lat",
    "x",
    "y",
    "sector",
    "pollutant",
    *LABELS,
    *TIME_ROLES,
)


class Measure(NamedTuple):
    """A column of amounts, and what its header says about them."""

    column: int
    subject: str
    unit: str
    year: str
    pollutant: str = ""
    sector: str = ""
    # From 1, for a table with a column per month; else 0.
    month: int = 0


@dataclass(frozen=True)
class Layout:
    table: Table
    roles: dict[str, int]
    measures: list[Measure]

    @property
    def located(self) -> bool:
        return {"lon", "lat"} <= self.roles.keys() or {"x", "y"} <= self.roles.keys()

    @cached_property
    def amount_columns(self) -> list[int]:
        return [measure.column for measure in self.measures]

    @property
    def columns_read(self) -> set[int]:
        return {*self.roles.values(), *self.amount_columns}

    def row_groups(self, but: Collection[str] = ()) -> tuple[Integers, int]:
        """A number for each row, shared by those that tell of the same source; and a bound on those numbers."""
        keys = {
            role: self.table.text(at)
            for role, at in self.roles.items()
            if role in _KEY_ROLES and role not in but
        }
        return group_numbers(pd.DataFrame(keys, index=range(len(self.table))), list(keys))

    def header(self, role: str) -> str:
        return self.table.headers[self.roles[role]] if role in self.roles else ""
