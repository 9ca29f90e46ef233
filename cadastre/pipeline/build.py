"""From a case file to its emissions: everything is read and checked, and nothing is written."""

from collections.abc import Callable

import numpy as np

from cadastre.case.base import named_files
from cadastre.case.load import CaseFile, CaseLike, open_case
from cadastre.case.schema import Case
from cadastre.core.errors import Problems
from cadastre.core.folder import default_title
from cadastre.core.kernels import sharing_threads
from cadastre.core.language import Text
from cadastre.core.period import LOCAL, Period
from cadastre.core.run_log import RunLog
from cadastre.core.system import release_memory
from cadastre.diagnostics.plausibility import check_plausibility
from cadastre.pipeline.natural import natural_sources_of, note_double_counting
from cadastre.pipeline.prepared import prepare
from cadastre.pipeline.sources import place_sources
from cadastre.pipeline.years import with_years
from cadastre.sources.emissions import Emissions
from cadastre.space.context import Context
from cadastre.space.grid_overlay import GridOverlay
from cadastre.temporal.genemis import Calendar

Progress = Callable[[str], None]


def silent(step: str) -> None:
    """Progress that nobody watches."""


def _period(case: Case, run_log: RunLog) -> Period:
    section = case.period
    local = section.timezone == LOCAL
    timezone = "UTC" if local else section.timezone or "UTC"
    period = Period(np.datetime64(section.start, "h"), section.length_h, timezone, section.holidays, local)
    if section.timezone is None and (
        case.activity
        or any(one.timezone is None for group in (case.inventory, case.traffic) for one in group)
    ):
        run_log.note(
            "warning", "no-timezone", Text("[period] has no `timezone`, so rush hours and nights follow UTC.")
        )
    for holidays in dict.fromkeys([section.holidays, *(one.holidays for one in case.inventory)]):
        if Calendar(period.timezone, holidays).lacks_holidays(period.year):
            run_log.note(
                "gap",
                "no-holidays",
                Text(
                    "No public holiday of {country} is listed for {year}, so none was applied.",
                    country=holidays,
                    year=period.year,
                ),
            )
    return period


def build_emissions(
    given: CaseLike | CaseFile, progress: Progress = silent, keep: bool = True
) -> list[Emissions]:
    """One `Emissions` per nest. Without `keep`, not even the cache is written."""
    file = open_case(given)
    with file.plain_errors(), sharing_threads():
        return _build(file, file.checked(), progress, keep)


def _build(file: CaseFile, case: Case, progress: Progress, keep: bool) -> list[Emissions]:
    path, text, problems, period = file.path, file.effective_text, Problems(), None
    prepared = prepare(case, problems, progress, keep)
    run_log, tables, proxies = prepared.run_log, prepared.tables, prepared.proxies
    inventories, grids = prepared.inventories, [nest.grid for nest in prepared.nests]
    for named in named_files(case):
        with problems.collect():
            run_log.use(named)
    with problems.collect():
        period = _period(case, run_log)
    if not (case.inventory_names or case.biogenic or case.natural or case.source or case.output):
        problems.messages.append(f"{path}: there is nothing to compute. Add an [[inventory]] or [biogenic].")
    nests, dated = [], "period" in file.document()
    for nest in prepared.nests if period else ():
        assert period is not None
        grid, nest_log = nest.grid, nest.run_log
        grid_overlay = GridOverlay(grid, nest_log, case.landcover, keep)
        context = Context(
            path,
            text,
            case.title or default_title(path),
            case.inventory_names,
            tuple(one.name for one in grids),
            grid,
            period,
            dated,
            nest_log,
            tables,
            grid_overlay,
            case.meteo,
        )
        hourly = natural_sources_of(case, context, problems)
        for section in case.source:
            from cadastre.sources.plugin import plugin_source

            with problems.collect():
                hourly.append(plugin_source(context, section))
        nests.append(place_sources(case, context, inventories, proxies, hourly, problems, nest.divided))
    problems.raise_any()
    for emissions in nests:
        check_plausibility(emissions)
        note_double_counting(emissions)
    assert proxies is not None
    nests = [with_years(case, nest, proxies, grids) for nest in nests]
    release_memory()
    return nests
