"""A finished run scored against a reference: another run, an inventory, or a measured series."""

import tomllib
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from cadastre.case.weather_profiles import Measured
from cadastre.core.arrays import Floats
from cadastre.core.errors import InputError, listing
from cadastre.core.language import Language, Text
from cadastre.core.period import HOUR
from cadastre.core.run_log import RunLog
from cadastre.core.text import decode
from cadastre.io.dates import is_time_header
from cadastre.io.table import read_table
from cadastre.io.table.files import TABLE_SUFFIXES
from cadastre.io.table.headers import spellings
from cadastre.studies import maps_common as common
from cadastre.studies.compare_ground import common_sectors
from cadastre.studies.evaluation_maps import ALL, Ground, InventoryPlaces, OtherRun, validated
from cadastre.studies.evaluation_scores import Pair, scores, spans, squares
from cadastre.studies.results import Results
from cadastre.temporal.series import read_series
from cadastre.writers.drafts import whole_file
from cadastre.writers.gis import TOTAL, distinct_names
from cadastre.writers.sheets import write_csv

_SERIES_KEYS = {"path", "column", "timezone"}

# The rows of the table of scores, and by pollutant what draws its picture.
_Scored = tuple[list[dict[str, object]], dict[str, Callable[[Path, Language], None]]]


class Evaluation(NamedTuple):
    """`scores` is `scores.csv`, and `notes` says what was left out or assumed."""

    scores: pd.DataFrame
    notes: list[str]
    files: list[Path]


def _keys(reference: Path, given: Mapping[str, Any]) -> tuple[dict[str, Any], Path]:
    """What describes the reference, and the folder that its paths start from."""
    if reference.suffix.lower() != ".toml":
        return {"path": reference, **given}, Path()
    try:
        keys = tomllib.loads(decode(reference.read_bytes()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{reference}: not valid TOML ({error}).") from None
    if isinstance(tables := keys.get("inventory"), list) and len(tables) == 1:
        keys = tables[0]
    return keys | dict(given), reference.parent


def _is_series(keys: Mapping[str, Any], folder: Path) -> bool:
    if not keys.keys() <= _SERIES_KEYS or not isinstance(keys.get("path"), str | Path):
        return False
    path = folder / keys["path"]
    if len(keys) > 1 or path.suffix.lower() not in TABLE_SUFFIXES:
        return len(keys) > 1
    try:
        table = read_table(path, RunLog(), is_time_header)
    except InputError:
        return False
    places = (name for role in ("x", "lon", "zone") for name in spellings(role))
    return any(map(is_time_header, table.headers)) and table.find(*places) is None


def _chosen_sectors(asked: list[str], held: Iterable[str]) -> list[str]:
    sectors = common.shipped_sectors()
    codes = [sectors.selector(text, "--sector") for text in asked]
    return [code for code in held if not codes or any(sectors.covers(one, code) for one in codes)]


def _pairs(run: Results, ground: Ground, pollutant: str, asked: list[str], run_log: RunLog) -> list[Pair]:
    """Each sector that both have, then their total if there are several."""
    theirs = {code: kg for code, kg in ground.reference(pollutant).items() if kg.any()}
    ours = {
        code: ground.placed(run.annual_map(pollutant, [code]))
        for code in _chosen_sectors(asked, run.annual.sectors)
    }
    ours = {code: kg for code, kg in ours.items() if kg.any()}
    groups = dict.fromkeys([ALL, *ours], TOTAL)
    if ALL not in theirs:
        theirs = {code: theirs[code] for code in _chosen_sectors(asked, theirs) or theirs}
        groups = common_sectors(list(ours), list(theirs), common.shipped_sectors())
    pairs, left = [], []
    for group in sorted({groups[code] for code in (*ours, *theirs)}):
        sides = [[kg for code, kg in side.items() if groups[code] == group] for side in (theirs, ours)]
        sums: list[Floats] = [np.sum(side, axis=0) for side in sides]
        if all(sides) and min(kg.min() for kg in sums) >= 0:
            pairs.append(Pair(pollutant, group, *sums))
        else:
            left.append(group)
    if left:
        text = Text(
            "{pollutant}: {sectors} have no score, since only one side has them, or they are negative in places.",
            pollutant=pollutant,
            sectors=left,
        )
        run_log.note("gap", "evaluation-sectors-left-out", text)
    if len(pairs) > 1:
        pairs.append(Pair(pollutant, TOTAL, *np.sum([pair[2:] for pair in pairs], axis=0)))
    return pairs


def _in_space(
    run: Results, ground: Ground, pollutants: list[str], sectors: list[str], run_log: RunLog
) -> _Scored:
    from cadastre.studies.evaluation_pictures import draw_map

    if not ground.shared_m2.nnz or not ground.pollutants:
        raise InputError(f"No zone, cell or site of the reference lies wholly on the grid of {run.folder}.")
    shared = [name for name in run.annual.variables if name in ground.pollutants]
    if not shared:
        raise InputError(
            f"The reference has {listing(ground.pollutants)}, and the run {listing(run.annual.variables)}: "
            f"none is in both."
        )
    area_m2 = ground.shared_m2.sum(axis=1)
    scales = {ground.scale: np.arange(len(area_m2)), **squares(ground.grid, ground.shared_m2)}
    names = common.chosen_pollutants(pollutants, shared, "What the run and the reference share")
    found = {name: pairs for name in names if (pairs := _pairs(run, ground, name, sectors, run_log))}
    if not found:
        raise InputError("The run and the reference have no sector in common, among those chosen.")
    rows = [row for pairs in found.values() for pair in pairs for row in scores(pair, area_m2, scales)]
    return rows, {name: partial(draw_map, pairs, ground, run) for name, pairs in found.items()}


def _in_time(
    run: Results, section: Measured, pollutants: list[str], sectors: list[str], run_log: RunLog
) -> _Scored:
    from cadastre.studies.evaluation_pictures import draw_series

    if not run.hours.size:
        raise InputError(f"{run.folder} has no hourly files to set against a series. {common.HOURLY_CURE}")
    codes = _chosen_sectors(sectors, run.hourly.sectors)
    if sectors and not codes:
        raise InputError(
            f"{run.folder}: its hourly files do not hold {listing(sectors)} apart. They need `by_sector = true`."
        )
    clock = run.timezone if run.timezone in available_timezones() else "UTC"
    series = read_series(section, clock, run_log, "the options")
    first, last = ((edges - run.hours[0]) / HOUR for edges in (series.starts, series.ends))
    inside = (first >= 0) & (last <= len(run.hours))
    if inside.sum() < 2 or not series.amounts[inside].any():
        raise InputError(
            f"{series.path}: it runs from {series.starts[0]} to {series.ends[-1]} UTC, and the run from {run.hours[0]} "
            f"for {len(run.hours)} h. They need at least two steps in common."
        )
    starts = (
        pd.DatetimeIndex(series.starts[inside], tz="UTC")
        .tz_convert(section.timezone or clock)
        .tz_localize(None)
    )
    lengths_h = series.lengths_h[inside]
    scales = {"steps": np.arange(len(starts)), **spans(starts, float(np.median(lengths_h)))}
    pairs = []
    for name in common.chosen_pollutants(pollutants, run.hourly.variables, str(run.folder)):
        so_far = np.cumsum([0.0, *(kg.sum() for kg in run.hourly_maps(name, codes, run.hours))])
        kg = np.diff(np.interp([first[inside], last[inside]], np.arange(len(so_far)), so_far), axis=0)[0]
        if kg.any():
            pairs.append(Pair(name, " ".join(sectors) or TOTAL, series.amounts[inside], kg))
    if not pairs:
        raise InputError(f"{run.folder}: what was chosen emits nothing during {series.path.name}.")
    rows = [row for pair in pairs for row in scores(pair, lengths_h, scales)]
    return rows, {pair.pollutant: partial(draw_series, pair, starts, lengths_h, run.title) for pair in pairs}


def evaluate(
    folder: Path | str,
    reference: Path | str,
    out: Path | str | None = None,
    *,
    pollutant: str | Iterable[str] = (),
    sector: str | Iterable[str] = (),
    format: str = "png",
    language: str = "en",
    **keys: Any,
) -> Evaluation:
    """Score a finished run against a reference, as `cadastre evaluate` does.

    Only shares are scored, so the two totals need not agree.

    Parameters
    ----------
    folder : path
        The output folder of the run.
    reference : path
        Another run's folder; any file that `[[inventory]]` reads, or a TOML file of its keys; or a table of
        times and measured values.
    out : path, optional
        Where to write `scores.csv` and a picture for each pollutant. Without it, nothing is written.
    pollutant, sector : str or list of str
        By default, all that both have.
    format : {"png", "svg", "pdf"}
    language : {"en", "fr"}
    **keys
        For an inventory, the keys of `[[inventory]]`, such as `zones`, `crs` and `unit`. For a series,
        `column` and `timezone`.

    Returns
    -------
    Evaluation
        `scores` by pollutant, sector and scale, with the share misplaced in percent; `notes`; the `files` written.

    Examples
    --------
    >>> zones = {"path": "communes.gpkg", "id": "insee"}
    >>> cadastre.evaluate("out", "by_commune.csv", zones=zones).scores  # doctest: +SKIP
    """
    run, lang, run_log = Results(folder), common.known_language(language), RunLog()
    suffix, chosen = (
        common.one_of(format, common.FORMATS, "format"),
        (common.as_list(pollutant), common.as_list(sector)),
    )
    reference = run_log.use(Path(reference).absolute())
    if reference.is_dir():
        if keys:
            raise InputError(f"{reference} is a run's folder, which needs no {listing(keys)}.")
        rows, pictures = _in_space(run, OtherRun(run, Results(reference)), *chosen, run_log)
    elif _is_series(*(described := _keys(reference, keys))):
        section = validated(Measured, *described)
        rows, pictures = _in_time(run, section, *chosen, run_log)
    else:
        named = {"pollutants": chosen[0]} if len(chosen[0]) == 1 else {}
        ground = InventoryPlaces(run, named | described[0], described[1], run_log)
        rows, pictures = _in_space(run, ground, *chosen, run_log)
    table, files = pd.DataFrame(rows), []
    if out is not None:
        files = [
            Path(out) / "scores.csv",
            *(Path(out) / f"{name}.{suffix}" for name in distinct_names(pictures)),
        ]
        with whole_file(files[0]) as draft:
            write_csv(draft, table, french=lang == "fr")
        for draw, path in zip(pictures.values(), files[1:], strict=True):
            with whole_file(path) as draft:
                draw(draft, lang)
    notes = [note.text.render(lang) for note in run_log.notes if note.kind != "unconfirmed"]
    return Evaluation(table, notes, files)


def scores_text(table: pd.DataFrame) -> str:
    """The share misplaced at each scale, and the correlation at the finest, as a table for a terminal."""
    rows = table.set_index(["pollutant", "sector"])
    shown = rows.pivot_table("misplaced_percent", rows.index.names, "scale", sort=False).map(
        "{:.0f} %".format
    )
    finest = rows[rows["scale"] == table["scale"].iloc[0]]
    shown = shown.reindex(finest.index)
    shown["if even"] = finest["misplaced_if_even_percent"].map("{:.0f} %".format)
    shown["correlation"] = finest["correlation"].map("{:.2f}".format).replace("nan", "")
    if table["scale"].iloc[0] != "steps":  # a series has a unit of its own
        shown["run / reference"] = (finest["run"] / finest["reference"]).map("{:.3g}".format)
    return f"Share of the mass that is misplaced\n{shown.rename_axis(index=[None, None], columns=None).to_string()}"
