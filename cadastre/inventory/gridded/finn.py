"""FINN's lists of fires: a row for each fire and day. A year's file has tens of millions, so it is streamed."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from cadastre.core.arrays import Floats, Integers
from cadastre.core.errors import InputError
from cadastre.core.projection import LONLAT
from cadastre.core.units import molar_mass_g_mol
from cadastre.inventory.batch import Batch
from cadastre.inventory.gridded.fires import also_alone, fire_subjects, note_unread
from cadastre.inventory.gridded.kinds import FINN_PLACE, READ_ERRORS, finn_header, open_finn
from cadastre.inventory.gridded.lattice import Lattice
from cadastre.inventory.gridded.maps import Subject
from cadastre.inventory.gridded.spans import of_chosen_year, whole_units
from cadastre.inventory.gridded.timing import Timed, refuse_repeats
from cadastre.inventory.gridded.totals import batch_of_cells
from cadastre.inventory.request import InventoryRequest
from cadastre.inventory.sector_labels import MAPS
from cadastre.inventory.selection import Selection

# Fires are found in pixels of about 1 km, and gathered in cells of 0.01°.
_LATTICE = Lattice(LONLAT, np.linspace(-180, 180, 36_001), np.linspace(-90, 90, 18_001))
_ABOUT_THE_FIRE = {*FINN_PLACE, "TIME", "GENVEG", "POLYID", "FIREID", "AREA", "BMASS", "FRP", ""}
# The organic species of SAPRC's and GEOS-Chem's files are lumped otherwise than MOZART's.
_MOZART_ONLY = "BIGALK"
_BLOCK_BYTES = 30_000_000
# Alone, or with the day of the year or the date; but not the day of writing, as in c20220714.
_YEAR = re.compile(r"(?<![\dc])(20\d\d)(?:\d{2,4})?(?!\d)")


@dataclass(frozen=True, eq=False)
class _DayReader:
    """A day gives the kg of each cell. The arrays run over the fires, in order of their day."""

    day: Integers
    cell: Integers
    kg: Floats
    cell_count: int

    def __call__(self, step: int) -> Floats:
        first, last = np.searchsorted(self.day, [step, step + 1])
        return np.bincount(self.cell[first:last], self.kg[first:last], self.cell_count).astype(np.float64)


def _subjects(header: Sequence[str], request: InventoryRequest) -> list[tuple[str, Subject]]:
    subjects = fire_subjects("FINN", header, request)
    if _MOZART_ONLY not in header and not request.section.columns:
        organic = r"VOC\d\d|C6H6|m?ethanol|acet.*|formic_acid|CH3CN"
        subjects = {name: one for name, one in subjects.items() if not re.fullmatch(organic, one.pollutant)}
    note_unread([name for name in header if name not in subjects and name not in _ABOUT_THE_FIRE], request)
    named = [
        (name, one._replace(pollutant=request.names.name(one.pollutant))) for name, one in subjects.items()
    ]
    named += [(name, extra) for name, one in named for extra in also_alone(one)]
    request.offered.update(one.pollutant for _, one in named)
    return [(name, one) for name, one in named if request.wants(one.pollutant)]


def _kg_per_value(name: str, subject: Subject) -> float:
    """Gases are in moles a day, but for the sums whose names say otherwise; particles are in kg a day."""
    if subject.pollutant == "NOx":
        return molar_mass_g_mol("NO2") / (molar_mass_g_mol("NO") if name == "NOXasNO" else 1000)
    return subject.molar_mass_g_mol / 1000 if subject.molar_mass_g_mol else 1.0


def _blocks(
    path: Path, stream: IO[bytes], header: Sequence[str], separator: bytes, names: Sequence[str]
) -> Iterator[pd.DataFrame]:
    first_row, columns = 2, [header.index(name) for name in names]
    while block := stream.read(_BLOCK_BYTES) + stream.readline():
        if not block.strip():
            continue
        block = block if separator == b"," else block.replace(b",", b".").replace(separator, b",")
        try:
            # Fortran writes exponents with a D.
            fires = pd.read_csv(
                io.BytesIO(block.replace(b"D", b"E")), header=None, usecols=columns, dtype=float
            )
        except ValueError as error:
            raise InputError(
                f"{path}: after row {first_row - 1:,}, a row is not FINN's ({error}). Download it again."
            ) from None
        fires = fires[columns].set_axis(list(names), axis=1)
        sound = (
            fires["DAY"].between(1, 366) & fires["LATI"].between(-90, 90) & fires["LONGI"].between(-180, 360)
        )
        sound &= (np.isfinite(fires) & ((fires >= 0) | fires.columns.isin(FINN_PLACE))).all(axis=1)
        if not sound.all():
            raise InputError(
                f"{path}, row {first_row + int(sound.argmin()):,}: a value is missing or negative, or is no day or "
                "place. Correct it, or download the file again."
            )
        first_row += len(fires)
        yield fires


def _year_of(path: Path, request: InventoryRequest) -> str:
    named = _YEAR.search(path.name)
    if not named and request.section.year is None:
        raise InputError(f"{path}: FINN's rows give the day of the year alone. Set `year` in {request.key}.")
    return named[1] if named else str(request.section.year)


def _read_file(path: Path, selection: Selection, request: InventoryRequest) -> list[tuple[Timed, float]]:
    """Each species, with its kg beyond the grid."""
    year, (near_rows, near_columns) = _year_of(path, request), _LATTICE.near(request)
    if request.section.year is not None and not selection.takes_year(year):
        return []
    near, beyond, days = [], [], set[int]()
    try:
        with open_finn(path) as stream:
            header, separator = finn_header(stream)
            subjects = _subjects(header, request)
            for fires in _blocks(path, stream, header, separator, [*FINN_PLACE, *dict(subjects)]):
                row, column = _LATTICE.position(
                    (fires["LONGI"].to_numpy() + 180) % 360 - 180, fires["LATI"].to_numpy()
                )
                is_near = near_rows[row] & near_columns[column]
                near.append(fires.assign(cell=row * _LATTICE.shape[1] + column)[is_near])
                beyond.append(fires[~is_near].sum())
                days |= {int(fires["DAY"].min()), int(fires["DAY"].max())}
    except READ_ERRORS as error:
        raise InputError(f"{path}: it cannot be read to its end ({error}). Download it again.") from None
    if not days:
        return []
    dates = np.datetime64(year, "D") + np.arange(min(days) - 1, max(days)).astype("timedelta64[D]")
    spans = of_chosen_year(whole_units(dates, "D"), "", str(path), selection, request)
    if spans is None or len(spans.starts) < len(dates):
        raise InputError(
            f"{path}: it has fires on day {max(days)}, which {year} has not. Check its name and `year`."
        )
    fires = pd.concat(near).sort_values("DAY", kind="stable")
    day, found = fires["DAY"].to_numpy(np.int64) - min(days), []
    for name, subject in subjects:
        factor = _kg_per_value(name, subject)
        kg = fires[name].to_numpy() * factor
        cells, cell = np.unique(fires["cell"].to_numpy()[kg > 0], return_inverse=True)
        reader, total_kg = (
            _DayReader(day[kg > 0], cell, kg[kg > 0], len(cells)),
            np.bincount(cell, kg[kg > 0], len(cells)),
        )
        part = Timed(
            f"{path}, column {name!r}", subject, "FINN", spans, cells, total_kg.astype(np.float64), reader
        )
        found.append((part, factor * sum(sums[name] for sums in beyond)))
    return found


def read_finn(
    paths: Sequence[Path], selection: Selection, request: InventoryRequest
) -> list[tuple[Batch, Sequence[Timed]]]:
    found = [species for path in paths for species in _read_file(path, selection, request)]
    if not found:
        return []
    parts = [part for part, _ in found]
    refuse_repeats(parts, request)
    return [batch_of_cells(_LATTICE, parts, [kg for _, kg in found], MAPS)]
