"""The report of `bittrue demo`."""

from dataclasses import replace

from bittrue.demo import Demo
from bittrue.reports import Page, battery_cell, battery_soc
from bittrue.reports.compare import add_signals
from bittrue.verifying import summary


def demo_page(demo: Demo) -> Page:
    failed = [at for at, stage in enumerate(demo.stages) if not stage.passed]
    page = Page(
        "One estimator, from Python to RTL and firmware",
        subtitle="The battery state-of-charge observer, on a simulated cell",
        verdict=demo.stages[failed[0]].finding
        if failed
        else "The simulated RTL and the emulated firmware give the fixed-point model's bits.",
        passed=demo.passed,
    )
    checks = [check for each in demo.verifications if each.found for check in each.found.checks]
    page.figures(
        {
            "SoC error": battery_soc.figures(demo.estimate)["SoC error"],
            "Fixed against float": f"{demo.findings.comparison.signals['soc'].sqnr_db:.0f} dB",
            "Steps verified": sum(check.steps for check in checks),
            "Mismatches": sum(check.mismatches for check in checks),
        }
    )
    page.table(["Stage", "Finding"], [[s.name, s.finding] for s in demo.stages], flagged=failed)
    page.section("The estimate")
    # The notes are advice on options that the demo does not have.
    battery_soc.add_sections(page, replace(demo.estimate, notes=()))
    battery_cell.add_sections(page, replace(demo.identification, notes=()))
    add_signals(page, demo.findings)
    for outcome in demo.verifications:
        if outcome.found:
            page.section(f"The {outcome.subject}")
            page.table(summary.CHECK_HEADER, summary.check_rows(outcome.found))
            page.code("\n".join(summary.notes(outcome)))
    page.section("The same, one command at a time")
    page.code("\n".join(stage.command for stage in demo.stages))
    return page
