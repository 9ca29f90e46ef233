"""Rasters, read by window."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from pyproj import CRS

from cadastre.core.arrays import Array
from cadastre.core.errors import InputError, listing
from cadastre.core.run_log import RunLog
from cadastre.io.netcdf import is_netcdf, open_netcdf
from cadastre.io.vector import stated_crs, zip_members

if TYPE_CHECKING:
    from affine import Affine

_SUFFIXES = (".tif", ".tiff", ".vrt", ".img", ".asc", ".jp2", ".nc", ".nc4", ".bil", ".flt", ".sdat", ".rst")
# What makes an .aux.xml file change the reading. Otherwise it holds statistics, which a mere viewing rewrites.
_TELLING_TAGS = re.compile(rb"<(SRS|GeoTransform|GeodataXform|NoDataValue|Scale|Offset|Description)\b")
_GDAL_CACHE_MB = 64
# Past this, a value is a fill that has lost its nodata tag, such as 1e20 or 3.4e38.
_FILL_FROM = 1e19
# Every proxy asks for the land cover again.
_open_in_run = WeakKeyDictionary[RunLog, dict[object, list["Raster"]]]()


class Window(NamedTuple):
    """A block of pixels. It spares importing rasterio, which a case without rasters should not wait for."""

    col_off: int
    row_off: int
    width: int
    height: int

    def toslices(self) -> tuple[slice, slice]:
        return slice(self.row_off, self.row_off + self.height), slice(self.col_off, self.col_off + self.width)


@dataclass(frozen=True)
class Raster:
    path: Path
    address: str
    crs: CRS
    transform: "Affine"
    width: int
    height: int
    # Without a second one that only says where there are data.
    bands: int
    # With a virtual raster's sources and the side-car files.
    files: tuple[Path, ...]
    # The one that is read by default.
    band: int = 1
    # What the file says of itself: its title, the unit of its values, and each band's date if it has a time axis.
    title: str = ""
    unit: str = ""
    dates: tuple[date, ...] = ()

    def read(self, window: Window, band: int | None = None) -> np.ma.MaskedArray[Any, Any]:
        """Masked where the file has no data; scale and offset applied."""
        from rasterio.enums import MaskFlags

        band, block = (
            band or self.band,
            tuple((int(part.start), int(part.stop)) for part in window.toslices()),
        )
        with _opened(self.path, self.address) as dataset:
            values = dataset.read(band, window=block)
            nodata = dataset.nodatavals[band - 1]
            if _is_misread_as_signed(dataset):
                values, nodata = values.view(np.uint8), nodata and nodata % 256
            scale, offset = dataset.scales[band - 1], dataset.offsets[band - 1]
            # Files packed with an offset often state the range of the unpacked values.
            valid = None if offset else _valid_range(dataset.tags(band))
            masked = MaskFlags.per_dataset in dataset.mask_flag_enums[band - 1]
            empty = dataset.read_masks(band, window=block) == 0 if masked else np.zeros(values.shape, bool)
            if dataset.count > self.bands:  # GDAL makes a mask of an alpha band for some types only
                empty |= dataset.read(dataset.count, window=block) == 0
        if values.dtype.kind in "iu" and valid:
            empty |= (values < valid[0]) | (values > valid[1])
        if values.dtype.kind == "f":
            empty |= ~(np.abs(values) < _FILL_FROM)
        if nodata is not None and np.isfinite(nodata):
            empty |= values == (values.dtype.type(nodata) if values.dtype.kind == "f" else nodata)
        return np.ma.MaskedArray(values if (scale, offset) == (1, 0) else values * scale + offset, empty)

    def to_pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Fractional column and row of points in the raster's CRS."""
        return self._pixels(self._beside(x), y)

    def centres(self, column: Array, row: Array) -> tuple[Array, Array]:
        """x and y of the middle of these pixels."""
        a, b, c, d, e, f = self.transform[:6]
        return a * (column + 0.5) + b * (row + 0.5) + c, d * (column + 0.5) + e * (row + 0.5) + f

    def rings_to_pixels(self, x: Array, y: Array, offsets: Array) -> Iterator[tuple[Array, Array]]:
        """As `to_pixels`, keeping small rings whole. Those across the seam of a global raster come again, alone."""
        x = self._beside(x)
        if not self.crs.is_geographic or not len(x):
            yield self._pixels(x, y)
            return
        counts = np.diff(offsets)
        turns = np.nan_to_num(np.round((x - np.repeat(x[offsets[:-1]], counts)) / 360), posinf=0, neginf=0)
        whole = x - 360 * turns
        yield self._pixels(whole, y)
        if turns.any():
            side = np.repeat(np.sign(np.add.reduceat(turns, offsets[:-1])), counts)
            yield self._pixels(np.where(side != 0, whole + 360 * side, np.nan), y)

    def _beside(self, x: Array) -> Array:
        """Longitudes within half a turn of the raster's middle."""
        if not self.crs.is_geographic:
            return x
        middle = self.transform.c + self.transform.a * self.width / 2
        return np.where(np.abs(x - middle) > 180, x - np.copysign(360, x - middle), x)

    def _pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        a, b, c, d, e, f = (~self.transform)[:6]
        return (a * x + b * y + c, d * x + e * y + f) if b or d else (a * x + c, e * y + f)


def _valid_range(tags: Mapping[str, str]) -> list[float] | None:
    """Satellite products code water, towns and clouds as numbers beyond it."""
    stated = tags.get("valid_range") or f"{tags.get('valid_min', '')} {tags.get('valid_max', '')}"
    bounds = [float(number) for number in re.findall(r"-?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?", stated)]
    return bounds if len(bounds) == 2 and bounds[0] < bounds[1] else None


def _band_dates(dataset: Any) -> tuple[date, ...]:
    """GDAL gives each step of a NetCDF file's time axis as a band."""
    tags = dataset.tags()
    if "since" not in tags.get("time#units", "") or "NETCDF_DIM_time" not in dataset.tags(1):
        return ()
    import cftime

    try:
        steps = [float(dataset.tags(band)["NETCDF_DIM_time"]) for band in dataset.indexes]
        moments = cftime.num2date(steps, tags["time#units"], tags.get("time#calendar", "standard"))
    except (KeyError, ValueError, OverflowError):
        return ()
    return tuple(date(max(moment.year, 1), moment.month, min(moment.day, 28)) for moment in moments)


def _is_misread_as_signed(dataset: Any) -> bool:
    """Classic NetCDF marks unsigned bytes by an attribute. With a valid range too, as in CCI, GDAL reads zeros."""
    return bool(dataset.dtypes[:1] == ("int8",) and dataset.tags(1).get("_Unsigned") == "true")


@contextmanager
def _opened(path: Path, address: str) -> Iterator[Any]:
    import rasterio
    from rasterio.errors import RasterioIOError

    try:
        with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_MB), rasterio.open(address) as dataset:
            if not _is_misread_as_signed(dataset):
                yield dataset
                return
            with rasterio.open(address, HONOUR_VALID_RANGE="NO") as unchecked:
                yield unchecked
    except RasterioIOError as error:
        cause = error.__cause__ or error
        raise InputError(f"{path}: cannot be read as a raster ({cause}). Is the file complete?") from None


def _addresses(path: Path) -> list[str]:
    if path.suffix.lower() == ".zip":
        return zip_members(path, _SUFFIXES)
    return [str(path)] if path.suffix.lower() in _SUFFIXES else []


def is_raster(path: Path, run_log: RunLog) -> bool:
    return bool(_addresses(run_log.use(path)))


def _chosen(names: Sequence[str], layer: str | None, path: Path) -> int:
    """The position of the band or variable that `layer` gives by name or number."""
    for position, name in enumerate(names):
        if layer is not None and layer.casefold() in (name.casefold(), str(position + 1)):
            return position
    raise InputError(f"{path}: set `layer` to one of its variables or bands: {listing(names, 20)}.")


def _parts(names: Sequence[str], found: dict[Path, None]) -> dict[Path, None]:
    """Adds the files that decide a raster's values, through virtual rasters of any depth."""
    for part in (Path(name).resolve() for name in names if not name.endswith(".ovr")):
        if part in found or not part.exists():
            continue
        if part.name.endswith(".aux.xml") and not _TELLING_TAGS.search(part.read_bytes()):
            continue
        found[part] = None
        if part.suffix.lower() == ".vrt":
            with _opened(part, str(part)) as inner:
                _parts(inner.files, found)
    return found


def _open_tile(
    path: Path, address: str, run_log: RunLog, crs: str | None, layer: str | None, usual: Sequence[str] = ()
) -> Raster:
    with _opened(path, address) as found:
        if found.subdatasets and not found.count:
            names = [inner.rpartition(":")[2] for inner in found.subdatasets]
            layer = layer or next((name for name in usual if name in names), None)
            return _open_tile(path, found.subdatasets[_chosen(names, layer, path)], run_log, crs, None)
        if any(kind.startswith("complex") for kind in found.dtypes):
            raise InputError(
                f"{path}: its values are complex numbers, as in a radar image. Give a raster of real ones."
            )
        if found.driver == "netCDF" and is_netcdf(path):
            with open_netcdf(path):  # refuses a file that was cut short, in which GDAL would read zeros
                pass
        if found.transform.is_identity:
            raise InputError(f"{path}: the raster has no position. Give a georeferenced file.")
        tags = found.tags() | found.tags(1)
        in_degrees = "degrees_east" in (tags.get("lon#units"), tags.get("longitude#units"))
        file_crs = stated_crs(found.crs or (in_degrees and "EPSG:4326"), crs, path, run_log)
        files = dict.fromkeys([path, *map(run_log.use, _parts(found.files, {}))])
        names = [name or str(number) for number, name in enumerate(found.descriptions, start=1)]
        is_variable = layer == tags.get("NETCDF_VARNAME")
        band = _chosen(names, layer, path) + 1 if layer and found.count > 1 and not is_variable else 1
        if (
            layer
            and found.count == 1
            and not is_variable
            and layer.casefold() not in (names[0].casefold(), "1")
        ):
            run_log.check_matched(f"{path.name}, `layer`", [layer], names)
        # GDAL also calls alpha the last of any four bands of bytes.
        has_alpha = found.count == 2 and found.colorinterp[1].name == "alpha"
        size = (found.width, found.height, found.count - has_alpha)
        title = " ".join(tags.get(key, "") for key in ("title", "NC_GLOBAL#title", "NETCDF_VARNAME"))
        unit = found.units[band - 1] or tags.get("units", "")
        return Raster(
            path,
            address,
            file_crs,
            found.transform,
            *size,
            tuple(files),
            band,
            title,
            unit,
            _band_dates(found),
        )


def open_rasters(
    paths: Sequence[Path],
    run_log: RunLog,
    crs: str | None = None,
    layer: str | None = None,
    usual: Sequence[str] = (),
) -> list[Raster]:
    """The tiles in these files, zipped or not.

    `layer` chooses among several variables or bands. Without it, a variable with one of the `usual` names serves.
    """
    from rasterio.errors import NotGeoreferencedWarning

    known, key = _open_in_run.setdefault(run_log, {}), (tuple(paths), crs, layer, tuple(usual))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        known[key] = known.get(key) or [
            _open_tile(path, address, run_log, crs, layer, usual)
            for path in paths
            for address in _addresses(run_log.use(path)) or [str(path)]
        ]
    return list(known[key])
