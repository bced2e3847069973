"""`bittrue demo`: the whole flow on a simulated cell."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bittrue.console import finish, text_table
from bittrue.options import JsonFlag, ReportOption, SeedOption


def demo(
    out: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="Where the logs, cell and report go.")
    ] = Path("bittrue-out/demo"),
    seed: SeedOption = 0,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Identify a simulated cell, estimate its charge, and verify the RTL and firmware."""
    from bittrue.demo import run_demo
    from bittrue.reports.demo import demo_page

    done = run_demo(out, seed)
    report = (report or out / "report.html").resolve()
    demo_page(done).write(report)
    rows = [[s.name, "passed" if s.passed else "FAILED", s.finding] for s in done.stages]
    result = {"passed": done.passed, "stages": list(map(asdict, done.stages)), "report": report}
    text = f"{text_table(['', '', ''], rows)}\n\nReport: {report}"
    finish(result, text, as_json=as_json, passed=done.passed)
