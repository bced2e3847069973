"""The report of `battery estimate`: the state of charge, against the counter if there is one."""

from pathlib import Path

import numpy as np

from bittrue.reports import Page, Plot
from firmware_model.battery import SocEstimate
from firmware_model.battery.metrics import SETTLING_S, scored_steps


def figures(found: SocEstimate) -> dict[str, str]:
    shown = {"Steps": f"{len(found.time_s):,}", "Final SoC": f"{found.soc[-1]:.1%}"}
    if scores := found.scores:
        shown["SoC error"] = f"{scores['soc_rmse_percent']:.2f}% RMS"
        shown["Worst SoC error"] = f"{scores['soc_max_error_percent']:.2f}%"
        shown["Voltage error"] = f"{scores['voltage_rms_mv']:.1f} mV RMS"
    return shown | {"Overflows": f"{sum(found.overflows.values()):,}"}


def write_report(path: Path, found: SocEstimate, subtitle: str) -> None:
    verdict = f"The cell ends at {found.soc[-1]:.1%}. "
    if found.scores:
        verdict += (
            f"The estimate is within {found.scores['soc_rmse_percent']:.2f}% RMS of the tester's "
            "counter, after the first 10 minutes and above 10% SoC."
        )
    elif found.scenario.truth:
        verdict += "Scoring starts after 10 minutes and above 10% SoC, and no step is there."
    else:
        verdict += "The log has no charge counter to score against."
    page = Page("State of charge", subtitle=subtitle, verdict=verdict)
    page.figures(figures(found))
    add_sections(page, found)
    page.write(path)


def add_sections(page: Page, found: SocEstimate) -> None:
    for note in found.notes:
        page.note(f"{note[0].upper()}{note[1:]}.")
    inputs, minutes = found.scenario.inputs, (found.time_s - found.time_s[0]) / 60
    charge = [Plot("State of charge", "", "%").line(minutes, 100 * found.soc, "estimate")]
    voltage = Plot("Voltage", "", "V").line(minutes, inputs["voltage_v"], "measured")
    if found.circuit_v is not None:
        true_soc = found.scenario.truth["soc"]
        charge[0].line(minutes, 100 * true_soc, "tester's counter", dashed=True)
        voltage.line(minutes, found.circuit_v, "circuit at the counter's SoC")
        charge.append(_error_plot(found))
    innovation_mv = 1000 * found.outputs["innovation_v"]
    # The first guess may be far off, and would flatten all that follows.
    usual_mv = 2 * float(np.quantile(np.abs(innovation_mv), 0.99))
    page.stack(
        *charge,
        voltage,
        Plot("Measured less predicted voltage", "", "mV", y_range=(-usual_mv, usual_mv)).line(
            minutes, innovation_mv
        ),
        Plot("Current", "Time, min", "A").line(minutes, inputs["current_a"]),
    )


def _error_plot(found: SocEstimate) -> Plot:
    true_soc, minutes = found.scenario.truth["soc"], (found.time_s - found.time_s[0]) / 60
    error = 100 * (found.soc - true_soc)
    scored = scored_steps(found.time_s, true_soc)
    limit = 1.5 * found.scores.get("soc_max_error_percent", np.nan)
    plot = Plot("Estimate less counter", "", "% SoC", y_range=(-limit, limit))
    plot.line(minutes, np.where(scored, error, np.nan), "scored")
    plot.line(minutes, np.where(scored, np.nan, error), "not scored", colour="grey")
    return plot.event(SETTLING_S / 60) if found.scores else plot
