"""The report of `battery identify`: the circuit, and how well it explains the pulse test."""

from pathlib import Path

import numpy as np

from bittrue.reports import Page, Plot
from firmware_model.battery import Identification
from firmware_model.battery.cell.circuit import SECONDS_PER_HOUR, TABLE_SOC


def figures(found: Identification) -> dict[str, str]:
    cell = found.cell
    slow, fast = (
        f"{_ohms(ohm)}, {time_s:,.4g} s"
        for ohm, time_s in zip(cell.pair_ohm, cell.pair_time_s, strict=True)
    )
    return {
        "Capacity": f"{cell.capacity_ah:.4g} Ah",
        "R0": _ohms(cell.r0_ohm),
        "Slow pair": slow,
        "Fast pair": fast,
        "OCV": f"{cell.ocv_v(0):.3f} to {cell.ocv_v(1):.3f} V",
        "Voltage error": f"{1000 * found.voltage_rms_v:.1f} mV RMS",
    }


def write_report(path: Path, found: Identification) -> None:
    test = found.test
    verdict = (
        f"From {len(test.steps):,} current steps and {len(test.rests):,} rests, the circuit "
        f"follows the log to {1000 * found.voltage_rms_v:.1f} mV RMS above 10% SoC."
    )
    page = Page("Cell identification", subtitle=Path(test.log.name).name, verdict=verdict)
    page.figures(figures(found))
    add_sections(page, found)
    page.write(path)


def add_sections(page: Page, found: Identification) -> None:
    log = found.test.log
    for note in found.notes:
        page.note(f"{note[0].upper()}{note[1:]}.")
    page.section(
        "The cell",
        "A rest's voltage is corrected for what the RC pairs still hold. The jump at a current "
        "step is read from the next row, so it depends on the logging rate more than R0 does.",
    )
    page.plot(_ocv_plot(found), _resistance_plot(found))

    page.section("The fit", "The circuit is driven by the logged current alone.")
    hours = (log.time_s - log.time_s[0]) / SECONDS_PER_HOUR
    voltage = Plot("Voltage", "", "V").line(hours, log.voltage_v, "measured")
    page.stack(
        voltage.line(hours, found.simulated_v, "circuit"),
        Plot("Circuit less measured", "", "mV").line(
            hours, 1000 * (found.simulated_v - log.voltage_v)
        ),
        Plot("Current", "Time, h", "A").line(hours, log.current_a),
    )


def _ocv_plot(found: Identification) -> Plot:
    plot = Plot("Open-circuit voltage", "SoC, %", "V")
    for charging, name in ((False, "discharge"), (True, "charge")):
        if rests := [point for point in found.ocv_points if point.after_charge == charging]:
            plot.line(100 * TABLE_SOC, found.cell.ocv_v(TABLE_SOC, charging), f"after {name}")
            soc, voltage_v = np.transpose(rests)[:2]
            plot.points(100 * soc, voltage_v, f"after {name}", size_px=5)
    return plot


def _resistance_plot(found: Identification) -> Plot:
    cell, test = found.cell, found.test
    unit, scale = _unit(cell.r0_ohm)
    factor = scale * cell.resistance_factor(TABLE_SOC)
    plot = Plot("Resistance", "SoC, %", unit)
    plot.line(100 * TABLE_SOC, factor * cell.r0_ohm, "R0")
    plot.line(100 * TABLE_SOC, factor * (cell.r0_ohm + cell.pair_ohm.sum()), "R0 + R1 + R2")
    clean = test.resting[test.steps] | test.resting[test.steps - 1]
    soc, jumps = test.soc[test.steps[clean]], scale * test.step_ohm[clean]
    return plot.points(100 * soc, jumps, "jumps", colour="grey", size_px=4)


def _unit(ohm: float) -> tuple[str, float]:
    return ("mΩ", 1000.0) if ohm < 1 else ("Ω", 1.0)


def _ohms(ohm: float) -> str:
    unit, scale = _unit(ohm)
    return f"{scale * ohm:.4g} {unit}"
