"""From a plan to its results: checking it, resuming, and handing out the runs that remain."""

import re
from contextlib import chdir, closing
from functools import cache, partial
from pathlib import Path

from bittrue.sweeps.cluster import run_on_cluster
from bittrue.sweeps.journal import journal
from bittrue.sweeps.local import run_locally, usable_cores
from bittrue.sweeps.plan import Plan, Point
from bittrue.sweeps.results import Row, Sweep, check_names
from bittrue.sweeps.runs import Outcome, Run, code_version, files_named, version_with
from bittrue.sweeps.subjects import check_settings
from bittrue.user_code import split_reference
from bittrue_support import InputError
from bittrue_support.progress import announce, progress


def run_plan(
    plan: Plan, *, jobs: int | None = None, scheduler: str | None = None, fresh: bool = False
) -> Sweep:
    version_of = cache(partial(version_with, code_version(plan.subject)))
    grid: list[tuple[Point, Run]] = []
    for point in plan.points:
        files = files_named(plan.subject.folder, point.settings)
        grid += [
            (point, Run(plan.subject, point.settings, seed, files, version_of(files)))
            for seed in plan.seeds
        ]
    _check(plan, grid[0][1])
    runs = {run.key: run for _, run in grid}
    with journal(plan.file.path, fresh=fresh) as (finished, record):
        outcomes = {key: Outcome(finished[key]) for key in runs if key in finished}
        if reused := len(outcomes):
            announce(f"{reused:,} of {len(runs):,} runs were already done; --fresh repeats them")
        if left := [run for key, run in runs.items() if key not in outcomes]:
            arriving = (
                run_on_cluster(left, scheduler)
                if scheduler
                else run_locally(left, jobs or usable_cores())
            )
            with closing(arriving), progress(f"Sweeping {len(left):,} runs", len(left)) as advance:
                for run, outcome in arriving:
                    outcomes[run.key] = outcome
                    if outcome.error is None:
                        record(run.key, outcome.results)
                    advance(1)
    rows = [Row(point.labels, run.seed, outcomes[run.key]) for point, run in grid]
    if rows[0].outcome.error and all(row.outcome.error for row in rows):
        raise rows[0].outcome.error
    sweep = Sweep(plan, rows, reused)
    check_names(sweep)
    return sweep


def files_read(plan: Plan) -> set[Path]:
    """The plan, its Python files, and the files that its settings name."""
    subject = plan.subject
    references = filter(None, (subject.model, subject.function, subject.measure))
    code = {subject.folder / users[0] for each in references if (users := split_reference(each))}
    named = {file for point in plan.points for file in files_named(subject.folder, point.settings)}
    return {plan.file.path, *code, *map(Path, named)}


def _check(plan: Plan, first: Run) -> None:
    """Finds a slip in the plan before any work is done, and says on which line it is."""
    try:
        with chdir(plan.subject.folder):
            check_settings(plan.subject, first.settings, first.version)
    except InputError as error:
        if re.match(r".+? line \d+: ", str(error)):
            raise
        quoted = re.findall(r'"([^"]+)"', str(error))[:1]
        named = [
            name
            for name, value in first.settings.items()
            if {name, name.partition(".")[2], str(value)} & set(quoted)
        ]
        subject = ("model" if plan.subject.model else "function",)
        raise plan.file.error(plan.keys_of(named[0]) if named else subject, str(error)) from None
