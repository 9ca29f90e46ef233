"""`cadastre run`."""

from pathlib import Path
from typing import Annotated

import typer

from cadastre.cli import options
from cadastre.core.startup import loading


def command(
    case: options.CaseArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The output folder.")],
    resume: Annotated[bool, typer.Option("--resume", help="Write only what a stopped run left out.")] = False,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Use a local Dask cluster.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use an existing Dask cluster.")
    ] = None,
    start: options.Start = None,
    hours: options.Hours = None,
    settings: options.Settings = None,
    strict: options.Strict = False,
    as_json: options.AsJson = False,
) -> None:
    """Compute a case and write its outputs."""
    with loading():
        from cadastre.case.load import open_case
        from cadastre.case.variants import command_line_settings
        from cadastre.cli.summary import print_outcome, progress_display
        from cadastre.pipeline.run import run_case
        from cadastre.pipeline.summary import SUMMARY

    file = open_case(case, command_line_settings(start, hours, settings))
    with progress_display() as progress:
        outcome = run_case(file, out, resume, workers, scheduler, progress, strict)
    if as_json:
        print((out / SUMMARY).read_text(encoding="utf-8"))
    else:
        print_outcome(outcome, out)
