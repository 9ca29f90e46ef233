"""`cadastre check`."""

from collections import Counter

from cadastre.cli import options
from cadastre.core.startup import loading


def command(
    case: options.CaseArgument,
    start: options.Start = None,
    hours: options.Hours = None,
    settings: options.Settings = None,
    strict: options.Strict = False,
    as_json: options.AsJson = False,
) -> None:
    """Read all of a case and report its problems; write nothing."""
    with loading():
        from cadastre.case.load import open_case
        from cadastre.case.variants import command_line_settings
        from cadastre.cli import summary
        from cadastre.pipeline.build import build_emissions
        from cadastre.pipeline.outputs import plan_run
        from cadastre.pipeline.summary import all_notes, refuse_warnings, summary_json

    file = open_case(case, command_line_settings(start, hours, settings))
    with summary.progress_display() as progress:
        nests = build_emissions(file, progress, keep=False)
        jobs = plan_run(nests)
    if strict:
        refuse_warnings(nests)
    if as_json:
        print(summary_json(nests, [name for job in jobs for name in job.files], computed=False))
        return
    for emissions in nests:
        summary.print_coverage(emissions)
        summary.print_notes(emissions, everything=True)
        summary.print_balance(emissions)
    files, sizes = Counter[str](), Counter[str]()
    for job in jobs:
        group = job.files[0].partition("/")[0] + "/" if "/" in job.files[0] else "annual maps and tables"
        files[group] += len(job.files)
        sizes[group] += job.size_bytes
    print()
    rows = [[group, str(count), summary.size_text(sizes[group])] for group, count in files.items()]
    summary.print_rows([["output to come", "files", "size, about"], *rows])
    warnings = all_notes(nests)["kind"].eq("warning").sum()
    verdict = (
        f"No error, but {warnings} warning{'s' * int(warnings > 1)} above" if warnings else "No problem found"
    )
    print(f"\n{verdict}. The output will take about {summary.size_text(sizes.total())}.")
