"""`bittrue sweep`: a grid of settings and seeds, to a table and plots."""

from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from bittrue.console import finish, text_table
from bittrue.options import JsonFlag, ReportOption
from bittrue_support.progress import announce

_MOST_POINTS_PRINTED = 60
_MOST_FAULTS_PRINTED = 10


def sweep(
    plan: Annotated[Path, typer.Argument(metavar="PLAN.yaml", help="What to run and plot.")],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="F.csv", help="Write a row for each run.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", min=1, max=1024, help="Local processes. Default: one a core."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")
    ] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Repeat the runs that are already done.")
    ] = False,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a grid of parameters, formats and seeds. An interrupted sweep resumes."""
    from bittrue.overwriting import check_kept
    from bittrue.sweeps.plan import read_plan
    from bittrue.sweeps.sweeping import files_read, run_plan
    from bittrue_support.tables import write_table

    planned = read_plan(plan)
    for file in files_read(planned):
        check_kept(file, "a file of the sweep", (out, report))
    try:
        done = run_plan(planned, jobs=jobs, scheduler=scheduler, fresh=fresh)
    except KeyboardInterrupt:
        announce("Stopped. The finished runs are kept, and the same command resumes.")
        raise
    if out:
        write_table(out, done.table())
    if report:
        from bittrue.reports.sweep import write_report

        write_report(report, done)
    means, seeds = done.means(), len(done.plan.seeds)
    points = list(zip(*means.values(), strict=True))
    faults = [f"{done.rows[place]}: {cause}" for place, cause in done.faults.items()]
    result = {
        "passed": not faults,
        "runs": len(done.rows),
        "reused": done.reused,
        "seeds": seeds,
        "points": [dict(zip(means, point, strict=True)) for point in points],
        "faults": faults,
        "warnings": done.gaps,
    }
    lines = [text_table(list(means), islice(points, _MOST_POINTS_PRINTED))]
    if len(points) > _MOST_POINTS_PRINTED:
        lines.append(f"and {len(points) - _MOST_POINTS_PRINTED:,} more points; --out has them all")
    lines += [f"Each result is the mean over {seeds:,} seeds."] * (seeds > 1)
    lines += [*done.gaps, *faults[:_MOST_FAULTS_PRINTED], f"{done.verdict}."]
    lines += [f"Wrote {written}" for written in (out, report) if written]
    finish(result, "\n".join(lines), as_json=as_json, passed=not faults)
