"""Land-cover legends: what each value of a map is, as shares of CORINE's classes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cadastre.case.landcover import LEGEND_NAMES
from cadastre.core.arrays import Array, Floats
from cadastre.core.corine import CLASSES, SUBCLASSES
from cadastre.core.errors import InputError, listing
from cadastre.core.run_log import RunLog
from cadastre.core.shipped import shipped_table
from cadastre.core.text import without_zeros
from cadastre.io.table import read_columns

BLANK, _UNKNOWN = 254, 255
# The overlay numbers its kinds in a signed byte.
_MOST_MIXES = 120
# Values below this are looked up in one array. Urban Atlas goes up to 92,000.
_MOST_VALUE = 1_000_000
# The usual fill values of a file that has lost its nodata tag.
_FILLS = (0, 127, 128, 255, 999, 9999, 32767, 65535)
# CORINE's "no data" and "unclassified", in its two numberings.
_CORINE_BLANKS = (45, 48, 49, 50, 990, 995)
# What the publishers' file names and titles contain.
_PRODUCTS = {
    "worldcover": r"world.?cover",
    "cci": r"lccs|esa.?cci|cci.?lc|c3s.?lc",
    "cgls": r"lc100|cgls|probav",
    "igbp": r"mcd12|igbp|modis|l(and_cover|c)_type_?1",
    "usgs": r"usgs|glcc",
    "oso": r"(?<![a-z])(oso|ocs_20\d\d)(?![a-z])",
    "urban_atlas": r"urban.?atlas|ua_?20\d\d",
}


@dataclass(frozen=True, eq=False)
class Legend:
    name: str
    # By value, as text: its row of `mixes`, or BLANK where the map has no data.
    rows: Mapping[str, int]
    # (row, subclass): the shares of the ground.
    mixes: Floats

    @cached_property
    def _lookup(self) -> Array:
        lookup = np.full(_MOST_VALUE + 1, _UNKNOWN, dtype=np.uint8)
        lookup[list(_FILLS)] = BLANK
        for value, row in self.rows.items():
            if value.isdecimal() and int(value) < _MOST_VALUE:
                lookup[int(value)] = row
        return lookup

    def knows(self, values: Collection[int]) -> bool:
        return all(self.rows.get(str(value), BLANK) != BLANK for value in values)

    def of_pixels(self, values: np.ma.MaskedArray[Any, Any], path: Path) -> Array:
        """Each pixel's row of `mixes`, or BLANK."""
        codes, empty = values.filled(0), np.ma.getmaskarray(values)
        if codes.dtype.kind in "iu" and codes.dtype.itemsize <= 2:
            # Seen as unsigned, the negative values are the upper half.
            whole = codes.view(f"u{codes.dtype.itemsize}")
            lookup = self._lookup[: np.iinfo(whole.dtype).max + 1].copy()
            lookup[np.iinfo(codes.dtype).max + 1 :] = BLANK
        else:
            empty = empty | (codes < 0) | (codes > 2**31 - 2)
            whole, lookup = np.clip(codes, 0, _MOST_VALUE).astype(np.int32), self._lookup
            if codes.dtype.kind == "f":
                whole[whole != codes] = _MOST_VALUE
        rows: Array = lookup[whole]
        rows[empty] = BLANK
        if rows.size and rows.max() == _UNKNOWN:
            raise self._stray_error([f"{code:g}" for code in np.unique(codes[rows == _UNKNOWN])], path)
        return rows

    def of_texts(self, texts: pd.Series, path: Path) -> Array:
        """The row of `mixes` for each polygon's code, or BLANK."""
        known = {"": BLANK, **dict.fromkeys(map(str, _FILLS), BLANK), **self.rows}
        keys = {text: without_zeros(text) for text in texts.unique()}
        found = {
            text: BLANK if re.fullmatch(r"-[\d.]+", key) else known.get(key) for text, key in keys.items()
        }
        if strays := [text for text, row in found.items() if row is None]:
            raise self._stray_error(strays, path)
        return np.asarray(texts.map(found), dtype=np.uint8)

    def _stray_error(self, strays: list[str], path: Path) -> InputError:
        resampled = "If the file was resampled, do it again with the nearest neighbour."
        if self.name == "corine":
            return InputError(
                f"{path}: {listing(strays, 5)} are not CORINE classes (1-44 or 111-523). "
                f"{ask_for_legend(product_named(path.name))} {resampled}"
            )
        return InputError(
            f"{path}: {listing(strays, 5)} are not classes of the legend {self.name}. Check `legend` in "
            f"[landcover], or give a table of your own that lists them. {resampled}"
        )


def product_named(text: str) -> str | None:
    """The legend of the product that a file's name or title names."""
    return next((name for name, sign in _PRODUCTS.items() if re.search(sign, text, re.IGNORECASE)), None)


def ask_for_legend(likely: str | None) -> str:
    """The cure for a map that is not CORINE."""
    if likely:
        return f'Say what its values mean: it looks like legend = "{likely}", in [landcover].'
    return (
        f"Say what its values mean with `legend` in [landcover]: {listing(LEGEND_NAMES)}, or a table's path."
    )


def read_legend(given: str | Path, run_log: RunLog) -> Legend:
    """A shipped legend by its name, or a user's table."""
    if not isinstance(given, Path):
        return shipped_legend(given)
    rows = read_columns(given, run_log, text=["value", "clc"], numbers=["share"], optional=["share", "clc"])
    if rows["clc"].eq("").all():
        raise InputError(f"{given}: it gives no class. Put each value's CORINE code in a column `clc`.")
    return _from_table(given.name, rows.assign(share=rows["share"].fillna(1)), given)


@cache
def shipped_legend(name: str) -> Legend:
    if name != "corine":
        return _from_table(name, shipped_table(f"landcover/legends/{name}"), name)
    rows = {str(value): row for row, code in enumerate(CLASSES) for value in (row + 1, code)}
    rows |= dict.fromkeys(map(str, _CORINE_BLANKS), BLANK)
    return Legend(name, rows, np.eye(len(CLASSES), len(SUBCLASSES)))


def _from_table(name: str, rows: pd.DataFrame, where: object) -> Legend:
    codes = rows["clc"].map(without_zeros)
    columns = pd.Index(SUBCLASSES.astype(str)).get_indexer(pd.Index(codes))
    if (wrong := (columns < 0) & codes.ne("")).any():
        raise InputError(
            f"{where}, row {rows.index[wrong][0]}: {codes[wrong].iloc[0]!r} is not a CORINE class. Give a code "
            f"from 111 to 523, one of {listing(SUBCLASSES[len(CLASSES) :])}, or a blank for no data."
        )
    if (wrong := ~rows["share"].between(0, 1)).any():
        raise InputError(f"{where}, row {rows.index[wrong][0]}: `share` must be from 0 to 1.")
    value, values = pd.factorize(rows["value"].map(without_zeros))
    shares = np.zeros((len(values), len(SUBCLASSES)))
    np.add.at(shares, (value[columns >= 0], columns[columns >= 0]), rows["share"].to_numpy()[columns >= 0])
    totals, has_class = shares.sum(axis=1), np.bincount(value, columns >= 0) > 0
    if (wrong := has_class & (np.abs(totals - 1) > 0.011)).any():
        raise InputError(
            f"{where}: the shares of value {values[wrong][0]} add up to {totals[wrong][0]:g}. Make them add up to 1."
        )
    mixes, row = np.unique(shares[has_class] / totals[has_class, None], axis=0, return_inverse=True)
    if len(mixes) > _MOST_MIXES:
        raise InputError(
            f"{where}: {len(mixes)} different mixes of classes is past the limit of {_MOST_MIXES}."
        )
    return Legend(
        name, dict.fromkeys(values, BLANK) | dict(zip(values[has_class], row.tolist(), strict=True)), mixes
    )
