"""WRF's own land use, from geo_em or wrfinput files."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cadastre.case.landcover import LandcoverSection
from cadastre.core.arrays import Floats, Singles
from cadastre.core.corine import SEA, SEA_OR_LAKE, SUBCLASSES
from cadastre.core.errors import InputError
from cadastre.core.language import Text
from cadastre.core.run_log import RunLog
from cadastre.io.netcdf import attribute, is_netcdf, open_netcdf
from cadastre.io.raster import Raster
from cadastre.space.domains.wrf import UNSET, from_dataset
from cadastre.space.legends import BLANK, read_legend

# By the attribute MMINLU.
_LEGENDS = {"USGS": "usgs", "MODIFIED_IGBP_MODIS_NOAH": "igbp", "MODIS": "igbp"}


class WrfLanduse(NamedTuple):
    # Where the nest's cells lie, with row 0 in the south.
    raster: Raster
    legend_name: str
    # (category, y, x): the share of each cell, for the categories that occur.
    fractions: Singles
    # (category, subclass).
    mixes: Floats


def is_wrf_file(path: Path) -> bool:
    if not (path.is_file() and is_netcdf(path)):
        return False
    with open_netcdf(path) as dataset:
        return "MAP_PROJ" in dataset.ncattrs()


def read_wrf_landuse(section: LandcoverSection, run_log: RunLog) -> Sequence[WrfLanduse]:
    """One per file, the finest nest first."""
    nests = [_read_nest(path, section, run_log) for path in section.path]
    return sorted(nests, key=lambda nest: nest.raster.transform.a)


def _read_nest(path: Path, section: LandcoverSection, run_log: RunLog) -> WrfLanduse:
    with open_netcdf(run_log.use(path)) as dataset:
        dataset.set_auto_mask(False)
        attributes = {name: dataset.getncattr(name) for name in dataset.ncattrs()}
        grid, stated = from_dataset(path, dataset, attributes, run_log), attribute(dataset, "MMINLU").strip()
        held = [name for name in ("LANDUSEF", "LU_INDEX") if name in dataset.variables]
        if not held or section.layer not in (None, *held):
            raise InputError(
                f"{path}: it holds no {section.layer or 'LANDUSEF or LU_INDEX'}. Give the geo_em file."
            )
        name = section.layer or held[0]
        values = dataset[name][0] if dataset[name].dimensions[0] == "Time" else dataset[name][:]
    # WPS writes 1e20 where its own map has a hole.
    values = np.where(values < UNSET / 10, values, 0)
    if name == "LANDUSEF":
        categories = np.flatnonzero(values.any(axis=(1, 2))) + 1
        fractions = values[categories - 1]
    else:
        categories = np.unique(values[values > 0])
        fractions = np.equal.outer(categories, values)
        text = Text(
            "{file}: each cell takes its dominant land use, LU_INDEX, which hides small towns. "
            "LANDUSEF has them.",
            file=path.name,
        )
        run_log.note("fallback", "landcover-dominant-only", text)
    if not (fractions.min(initial=0) >= 0 and 0 < fractions.sum(axis=0).max(initial=0) < 1.02):
        raise InputError(f"{path}: the shares in {name} do not add up to 1. Give the file as WPS wrote it.")

    legend = read_legend(_legend_of(path, stated, section.legend), run_log)
    rows = legend.of_pixels(np.ma.MaskedArray(categories), path)
    mixes = legend.mixes[rows[rows != BLANK]]
    # Where lakes have their category, the rest of the water is sea.
    if attributes.get("ISLAKE", 0) > 0:
        mixes[:, SUBCLASSES == SEA] += mixes[:, SUBCLASSES == SEA_OR_LAKE]
        mixes[:, SUBCLASSES == SEA_OR_LAKE] = 0
    from affine import Affine  # slow to load, and most cases have no raster

    transform = Affine(grid.dx, 0, grid.x0, 0, grid.dy, grid.y0)
    raster = Raster(path, str(path), grid.crs, transform, grid.nx, grid.ny, 1, (path,))
    return WrfLanduse(raster, legend.name, fractions[rows != BLANK].astype(np.float32), mixes)


def _legend_of(path: Path, stated: str, given: str | Path | None) -> str | Path:
    known = _LEGENDS.get(stated.upper())
    if isinstance(given, str) and known not in (None, given):
        raise InputError(
            f'{path}: its MMINLU is {stated}, the legend {known}, but the case says "{given}". Remove `legend`.'
        )
    chosen = given or known
    if chosen is None:
        raise InputError(
            f"{path}: no legend is shipped for its MMINLU, {stated!r}. Give a table as `legend`."
        )
    return chosen
