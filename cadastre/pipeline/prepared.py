"""What a case's period, factors and outputs do not change: its inventories, read and shared among their proxies.

This is most of a run's time before the first hour, so it is kept in the cache for the next day or scenario.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path

from cadastre.case.base import named_files
from cadastre.case.scale import ScaleRule
from cadastre.case.schema import Case
from cadastre.core.cache import cache_folder
from cadastre.core.errors import InputError, Problems
from cadastre.core.grid import Grid
from cadastre.core.inventory import Inventory
from cadastre.core.kernels import ahead
from cadastre.core.projection import has_projected
from cadastre.core.run_log import RunLog, files_of, sha256
from cadastre.core.system import release_memory
from cadastre.pipeline import stored
from cadastre.pipeline.inventories import gather_inventories, grid_around_inventories
from cadastre.reference.tables import Tables
from cadastre.sources.annual.dividing import Divided, divide_zones
from cadastre.sources.annual.nesting import replacements
from cadastre.sources.rules import read_polygon
from cadastre.space.grid_overlay import GridOverlay
from cadastre.space.grids import stated_grids
from cadastre.space.proxies import Proxies

_AHEAD_CELLS = 100_000
# Smaller files take no time. A larger one would still be read long after a wrong case was refused.
_AHEAD_BYTES = range(5_000_000, 500_000_000)
# Smaller inputs are read about as fast as the cache.
_WORTH_KEEPING_BYTES = 1_000_000
# The tables of a case that no inventory depends on.
_LATER = (
    *("title", "extends", "output", "meteo", "profiles", "uncertainty"),
    *("biogenic", "natural", "source", "height", "speciation"),
)
# These take their factors from the period's year, and may read times on its clock.
_COMPUTING = ("activity", "traffic", "greenhouse", "particle_number")


@dataclass
class Nest:
    grid: Grid
    run_log: RunLog
    # By inventory.
    divided: dict[str, Divided] = field(default_factory=dict)


@dataclass
class Prepared:
    """After a problem, it holds what could be made all the same."""

    run_log: RunLog
    tables: Tables
    proxies: Proxies | None = None
    inventories: list[Inventory] = field(default_factory=list)
    nests: list[Nest] = field(default_factory=list)


def prepare(case: Case, problems: Problems, progress: Callable[[str], None], keep: bool) -> Prepared:
    """From the cache if the settings and the content of every input are the same. Without `keep`, it is only read."""
    case = _lasting_part(case)
    files = list(named_files(case))
    before = _states(files)
    cached = cache_folder() is not None and sum(size for size, _ in before) >= _WORTH_KEEPING_BYTES
    key = repr((case, files, _side_cars(files))) if cached else ""
    progress("Reading the inventories")
    if cached and isinstance(found := stored.load(key), Prepared):
        return found
    prepared = _prepare(case, problems, progress, keep)
    release_memory()
    if cached and keep and not problems.messages:
        _warm_up(prepared.run_log, [], [nest.grid for nest in prepared.nests])
        checksums = prepared.run_log.checksums()
        if _states(files) == before:  # else a checksum may not be that of what was read
            stored.store(key, prepared, checksums)
    return prepared


def _lasting_part(case: Case) -> Case:
    """The case less what only later steps use. This step sees nothing else, so its key cannot miss a setting."""
    computes = any(getattr(case, table, None) for table in _COMPUTING)
    # Only a rule's polygon cuts the zones, but activities and fleets are told apart as the rules need them.
    rules = case.scale
    if not (case.activity or getattr(case, "traffic", ()) or any(rule.changes_activity for rule in rules)):
        rules = tuple(
            ScaleRule(factor=1).model_copy(update={"polygon": one.polygon}) for one in rules if one.polygon
        )
    year = {"start": datetime(case.period.start.year, 1, 1), "hours": 1, "end": None}
    period = case.period.model_copy(update=year) if computes else None
    return case.model_copy(update=dict.fromkeys(_LATER) | {"scale": rules, "period": period})


def _side_cars(files: Sequence[Path]) -> list[tuple[Path, str]]:
    """Small files that change how a raster is read. A new one is among no earlier run's inputs."""
    beside = [
        path.with_name(path.name + suffix) for path in files for suffix in (".aux.xml", ".msk", ".vat.dbf")
    ]
    beside += [path.with_suffix(suffix) for path in files for suffix in (".tfw", ".wld", ".prj")]
    return [(path, sha256(path)) for path in beside if path.is_file()]


def _states(files: Sequence[Path]) -> list[tuple[int, int]]:
    """The size and the date of each."""
    with suppress(OSError):
        return [(part.stat().st_size, part.stat().st_mtime_ns) for path in files for part in files_of(path)]
    return []


def _warm_up(run_log: RunLog, inputs: Sequence[Path], grids: Sequence[Grid]) -> None:
    """Compute cell areas and checksums early. Both are cached, so later steps find them ready."""
    for grid in (grid for grid in grids if grid.size > _AHEAD_CELLS or not has_projected()):
        _ = grid.cell_area_m2, grid.lonlat
    for path in (path for path in inputs if path.stat().st_size in _AHEAD_BYTES):
        run_log.checksum(path)


def _prepare(case: Case, problems: Problems, progress: Callable[[str], None], keep: bool) -> Prepared:
    run_log, grids = RunLog(), None
    for named in named_files(case):
        with problems.collect():
            run_log.use(named)
    prepared = Prepared(run_log, Tables({}, run_log))
    with problems.collect():
        prepared.tables = Tables(case.tables, run_log, case.defaults)
    with problems.collect():
        prepared.proxies = Proxies(case.proxies, case.sectors, case.landcover, prepared.tables, run_log)
    with problems.collect():
        grids = stated_grids(case.grid, prepared.tables, run_log)
    if not problems.messages:
        ahead(partial(_warm_up, run_log, run_log.inputs, grids or ()))
    with problems.collect():
        prepared.inventories = gather_inventories(case, prepared.tables, run_log, grids or ())
        if grids == []:
            grids = [grid_around_inventories(case, prepared.inventories)]
    prepared.nests = [
        Nest(grid, RunLog(run_log) if len(grids or ()) > 1 else run_log) for grid in grids or ()
    ]
    for nest in prepared.nests if not problems.messages else ():
        release_memory()
        progress(f"Spreading over {nest.grid.nx} × {nest.grid.ny} cells")
        with suppress(InputError):  # placing meets it again, and goes on to find the others
            _divide(case, prepared, nest, keep)
    return prepared


def _divide(case: Case, prepared: Prepared, nest: Nest, keep: bool) -> None:
    assert prepared.proxies is not None
    overlay, replaced = (
        GridOverlay(nest.grid, nest.run_log, case.landcover, keep),
        replacements(prepared.inventories),
    )
    shapes = [rule.polygon for rule in case.scale if rule.polygon is not None and not rule.changes_activity]
    polygons = [read_polygon(one, nest.run_log) for one in shapes]
    for inventory in (inventory for inventory in prepared.inventories if len(inventory.areas)):
        masks = [*(one.territory for one in replaced[inventory.name]), *polygons]
        nest.divided[inventory.name] = divide_zones(inventory, masks, prepared.proxies, overlay)
