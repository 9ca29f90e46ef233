"""EMIS files: a typical week for each month that the period touches."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import groupby, islice, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cadastre.core.arrays import Hours, Singles
from cadastre.core.errors import InputError
from cadastre.core.job import Drafts, Job
from cadastre.core.kernels import thread_count
from cadastre.core.language import Text
from cadastre.core.period import HOUR, MONTH
from cadastre.io.chimere import DAYS, HOURS, SECTORS, EmisLayout
from cadastre.speciation.fields import SpeciesVariable
from cadastre.writers import classic
from cadastre.writers.chimere.species import field_attributes, global_attributes, to_molecules
from cadastre.writers.chimere.week import hour_of_week
from cadastre.writers.classic import define
from cadastre.writers.model_files import ModelFields

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_SNAP = tuple(f"{number:02d}" for number in range(1, 12))
_SECTOR_AXES: dict[int, Sequence[str]] = {10: _SNAP[:10], 11: _SNAP, 13: "ABCDEFGHIJKLM"}
# Enough that the cost of a call does not show.
_RUN_BYTES = 8_000_000


class _Run(NamedTuple):
    """Places that follow each other in a variable, each an index of the axes before its levels."""

    indices: list[tuple[int, ...]]
    hours: Hours
    sectors: frozenset[str]


@dataclass(frozen=True)
class _Writer:
    model: ModelFields
    layout: EmisLayout
    # The case's sectors at each place of the sector axis; all of them together where there is none.
    sectors: Sequence[frozenset[str]]
    attributes: dict[str, Any]

    def write(
        self, name: str, fields: Sequence[SpeciesVariable], runs: Sequence[_Run], drafts: Drafts
    ) -> None:
        layout, path = self.layout, drafts[name]
        sizes = {axis: None if axis in layout.unlimited else size for axis, size in layout.sizes.items()}
        # Only a plain 64-bit offset file is filled directly; a template may ask for another kind.
        direct = layout.file_format == classic.FORMAT and not layout.unlimited
        with classic.create(
            path, sizes, self.attributes | self.model.provenance(), layout.file_format
        ) as dataset:
            for key, copied in layout.others.items():
                define(dataset, key, copied.values.dtype, copied.dimensions, copied.attributes)
            for field in fields:
                define(
                    dataset,
                    field.name,
                    layout.dtype,
                    layout.axes,
                    field_attributes(self.model.speciation, field),
                )
            for key, copied in layout.others.items():
                dataset[key][...] = copied.values
            for field, run in () if direct else product(fields, runs):
                _assign(dataset[field.name], run.indices, self._values(field, run))
        if direct:
            self._fill(path, fields, runs)

    def runs(self, days: Sequence[Hours]) -> Iterator[_Run]:
        axes, by_weekday = self.layout.axes[:-3], {_weekday(day): day for day in days}
        most = max(1, _RUN_BYTES // (4 * self.model.levels * self.model.emissions.context.grid.size))
        places = (
            dict(zip(axes, at, strict=True)) for at in np.ndindex(*map(self.layout.sizes.__getitem__, axes))
        )
        for position, group in groupby(places, lambda place: place.get(SECTORS, 0)):
            while part := list(islice(group, most)):
                hours = [(by_weekday[one[DAYS]] if DAYS in one else days[0])[one[HOURS]] for one in part]
                yield _Run([tuple(one.values()) for one in part], np.array(hours), self.sectors[position])

    def _values(self, field: SpeciesVariable, run: _Run) -> Singles:
        """(the run's places, level, y, x). Unlike other sources, a typical week takes its hours in any order."""
        block = self.model.emissions.block(run.hours)
        return field.of_sectors(run.sectors).values(block, self.model.layers, to_molecules(field))

    def _fill(self, path: Path, fields: Sequence[SpeciesVariable], runs: Sequence[_Run]) -> None:
        """One run is written while another is computed. The kernels' own pool must stay free for them."""

        def put(field: SpeciesVariable, run: _Run) -> None:
            file.put_run(field.name, run.indices[0], self._values(field, run))

        with classic.filling(path) as file, ThreadPoolExecutor(min(2, thread_count())) as pool:
            file.clear_from(fields[0].name)
            for future in [pool.submit(put, field, run) for field in fields if field.per_kg for run in runs]:
                future.result()


def _assign(variable: Any, indices: Sequence[tuple[int, ...]], values: Singles) -> None:
    """Through the library, in as few calls as slices allow."""
    done = 0
    for leading, group in groupby(indices, lambda index: index[:-1]):
        last = [index[-1] for index in group]
        variable[(*leading, slice(last[0], last[-1] + 1))] = values[done : done + len(last)]
        done += len(last)


def _weekday(day: Hours) -> int:
    return int(hour_of_week(day[:1])[0]) // 24


def _sector_axis(model: ModelFields, layout: EmisLayout) -> list[frozenset[str]]:
    context = model.emissions.context
    present = {stream.sector for field in model.fields for stream in field.per_kg}
    if SECTORS not in layout.axes:
        return [frozenset(present)]
    count = layout.sizes[SECTORS]
    if count not in _SECTOR_AXES:
        raise InputError(
            f"[[output]] chimere: the template has {count} sectors. Only 10 or 11 (SNAP) and 13 (GNFR A to M) "
            "are understood."
        )
    codes, by_snap = _SECTOR_AXES[count], count < 13
    nearest = {
        code: (context.sectors.to_snap if by_snap else context.sectors.to_gnfr)(code) for code in present
    }
    context.run_log.note(
        "unconfirmed",
        "chimere-sector-axis",
        Text(
            "CHIMERE: the template's {count} sectors are taken as {nomenclature} {first} to {last}, in "
            "order. A sector outside them goes into the last.",
            count=count,
            nomenclature="SNAP" if by_snap else "GNFR",
            first=codes[0],
            last=codes[-1],
        ),
    )
    place = {code: near if near in codes else codes[-1] for code, near in nearest.items()}
    return [frozenset(code for code in present if place[code] == wanted) for wanted in codes]


def monthly_jobs(model: ModelFields, layout: EmisLayout, domain: str, clock: str) -> list[Job]:
    """A file per species; or per weekday, where the layout has no axis of days."""
    attributes = {
        **global_attributes(domain, "Anthropogenic emissions of a typical week"),
        **layout.attributes,
    }
    attributes |= {"Domain": domain, "history": "cadastre run", "clock": clock}
    writer = _Writer(model, layout, _sector_axis(model, layout), attributes)
    period = model.emissions.context.period
    field_bytes = np.dtype(layout.dtype).itemsize * int(np.prod([layout.sizes[axis] for axis in layout.axes]))
    # The closing record may lie in the next month, and CHIMERE reads it too.
    months = np.arange(period.start.astype("datetime64[M]"), period.end.astype("datetime64[M]") + MONTH)
    if period.hours[-1].astype("datetime64[M]") - months[0] >= 12 * MONTH:
        raise InputError(
            "[[output]] chimere: monthly files do not name their year, and the period holds a month twice. Run "
            "one year at a time."
        )
    jobs = []
    for month in months[:12]:
        week = [month + (24 * day + np.arange(layout.sizes[HOURS])) * HOUR for day in range(7)]
        if DAYS in layout.axes:
            runs = list(writer.runs(week))
            parts = [(field.name, [field], runs) for field in model.fields]
        else:
            parts = [(_WEEKDAYS[_weekday(day)], model.fields, list(writer.runs([day]))) for day in week]
        for label, fields, runs in parts:
            name = f"chimere/EMIS.{domain}.{str(month)[5:]}.{label}.s.nc"
            jobs.append(Job((name,), partial(writer.write, name, fields, runs), field_bytes * len(fields)))
    return jobs
