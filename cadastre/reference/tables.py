"""The shipped tables, with the case's own rows laid over them."""

import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from cadastre.core.arrays import Array
from cadastre.core.errors import InputError, suggestion
from cadastre.core.language import Text
from cadastre.core.run_log import Kind, RunLog
from cadastre.core.sectors import Sectors
from cadastre.core.shipped import header_columns, shipped_table, table_names, table_title
from cadastre.core.text import fold
from cadastre.core.version import EDITION

_CODES, _NAMES = ("snap", "nfr", "gnfr"), ("sector_names", "to_pcaet")
_WEAK = re.compile("(?!user:).*(unconfirmed|model-labelled)", re.IGNORECASE)


class Tables:
    def __init__(self, overrides: Mapping[str, Path], run_log: RunLog, edition: int = EDITION) -> None:
        self.edition = edition
        self._run_log = run_log
        self._overrides = {name.removesuffix(".csv"): path for name, path in overrides.items()}
        self._loaded: dict[str, pd.DataFrame] = {}
        self._columns: dict[str, dict[str, Array]] = {}
        self._picked: dict[tuple[str, tuple[np.intp, ...]], pd.DataFrame] = {}
        self._credited: dict[str, dict[str, None]] = {}
        for name in self._overrides:
            if name not in table_names():
                hint = suggestion(name, table_names())
                raise InputError(f"[tables]: no shipped table is called {name!r}.{hint}")
            if name.startswith(("landcover/legends/", "landcover/subclasses")):
                raise InputError(
                    f"[tables]: {name} takes no rows. Give your table as `legend` in [landcover]."
                )
            if name == "landcover/legend":
                raise InputError("[tables]: landcover/legend is CORINE's own list of classes, and is fixed.")
            self.load(name)

    @property
    def overridden(self) -> list[str]:
        """The tables that the case lays its own rows over."""
        return list(self._overrides)

    def load(self, name: str) -> pd.DataFrame:
        """Such as 'profiles/time/months'. The user's rows replace those with the same key, and add the rest."""
        if name not in self._loaded:
            table, path = shipped_table(name, self.edition), self._overrides.get(name)
            self._loaded[name] = table if path is None else self.overlay(name, table, path)
        return self._loaded[name].copy(deep=False)

    def overlay(self, name: str, table: pd.DataFrame, path: Path) -> pd.DataFrame:
        """`table` with the rows of a user's file that has the columns of the shipped table `name`."""
        from cadastre.reference.overrides import read_override

        key = header_columns(name, "key")
        users = read_override(name, table, path, self._run_log, lambda: self._codes)
        replaced = pd.MultiIndex.from_frame(table[key]).isin(pd.MultiIndex.from_frame(users[key]))
        return pd.concat([table[~replaced], users.assign(standing=f"user: {path.name}")], ignore_index=True)

    def rows_for(self, name: str, sector: str, pollutant: str = "", **fixed: str) -> pd.DataFrame:
        """The rows that apply to a sector, credited; none if the table has nothing for it.

        The user's rows come first, then the nearest sector, then its rows for this pollutant before those
        with a blank one. `fixed` selects on other columns, such as scheme="emep".
        """
        if name not in self._columns:
            table = self.load(name)
            self._columns[name] = {column: table[column].to_numpy() for column in table}
            self._columns[name]["from_user"] = table["standing"].str.startswith("user:").to_numpy()
        columns = self._columns[name]
        codes, from_user = columns["sector"], columns["from_user"]
        named = columns.get("pollutant", np.full(len(codes), ""))
        keep = (named == pollutant) | (named == "")
        for column, value in fixed.items():
            keep &= columns[column] == value
        code = self.sectors.most_specific(sector, set(codes[keep & from_user]))
        if code is not None:
            keep &= from_user
        else:
            code = self.sectors.nearest(sector, set(codes[keep]))
        keep &= codes == code
        chosen = tuple(
            np.flatnonzero(keep & (named == pollutant) if (keep & (named == pollutant)).any() else keep)
        )
        if (name, chosen) not in self._picked:
            self._picked[name, chosen] = self._loaded[name].iloc[list(chosen)]
            self.credit(name, self._picked[name, chosen])
            if from_user.any():
                self._note_idle_rows(name)
        return self._picked[name, chosen].copy(deep=False)

    def _note_idle_rows(self, name: str) -> None:
        """A mistyped or too detailed code would leave the shipped row in force. The last such note stands."""
        rows = self._loaded[name][self._columns[name]["from_user"]]
        file = self._overrides[name].name
        if name.startswith("profiles/time"):
            coded = rows["sector"].map(self.sectors.try_parse).notna()
            if len(names := rows["sector"][~coded].unique()):
                # A sector's name, such as Résidentiel, was more likely meant for that sector.
                known = set(map(fold, self.load("profiles/nomenclatures/sector_names")["name"]))
                self._run_log.note(
                    "warning" if rows["sector"][~coded].map(fold).isin(known).any() else "info",
                    "table-rows-by-name",
                    Text(
                        "{file}: these are no sector codes, and apply only where `time` names them: {names}.",
                        file=file,
                        names=names,
                    ),
                )
            rows = rows[coded]
        picked = [row for table, positions in self._picked if table == name for row in positions]
        idle = rows[~rows.index.isin(picked)]
        labels = dict.fromkeys(" ".join(key).strip() for key in idle[header_columns(name, "key")].to_numpy())
        unused = Text(" These match no emission, or give way to a nearer row: {rows}.", rows=labels)
        text = Text(
            "{file}: {used} of its {given} rows by sector were used.{unused}",
            file=file,
            used=len(rows) - len(idle),
            given=len(rows),
            unused=unused if labels else "",
        )
        if len(rows):
            kind: Kind = "warning" if len(idle) == len(rows) else "info"
            self._run_log.note(kind, "table-rows-used", text, topic=f"{name} rows")

    def credit(self, name: str, rows: pd.DataFrame, by: list[str] | None = None) -> None:
        """Declare the rows that the run relies on, so that the report names the weak ones."""
        weak = [standing for standing in set(rows["standing"].tolist()) if _WEAK.match(standing)]
        if weak:
            keys = rows.loc[rows["standing"].isin(weak), by or header_columns(name, "key")].to_numpy()
            labels = self._credited.setdefault(name, {})
            labels.update(dict.fromkeys(" ".join(map(str, key)).strip() for key in keys))
            text = Text(
                "{title}: some rows of {table} are unconfirmed (not checked against their source) or "
                "model-labelled (a language model's choice). These were used: {rows:200}. Override them "
                "under [tables].",
                title=Text(table_title(name)),
                table=name,
                rows=labels,
            )
            self._run_log.note("unconfirmed", "weak-default", text, topic=name)

    @cached_property
    def sectors(self) -> Sectors:
        return Sectors(*(self.load(f"profiles/nomenclatures/{name}") for name in (*_CODES, *_NAMES)))

    @cached_property
    def _codes(self) -> Sectors:
        """Enough to read the codes in a user's rows, which may be rows of the tables of names."""
        return Sectors(*(self.load(f"profiles/nomenclatures/{name}") for name in _CODES))
