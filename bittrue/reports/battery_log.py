"""The report of `battery convert`: the log as it was understood."""

from collections.abc import Mapping
from pathlib import Path

from bittrue.reports import Page, Plot
from firmware_model.battery.logs import Export


def write_report(path: Path, export: Export, figures: Mapping[str, str]) -> None:
    log = export.log
    verdict = f"Read in the {export.tester} layout. Discharge is shown as positive."
    page = Page("Battery log", subtitle=Path(log.name).name, verdict=verdict)
    page.figures(figures)
    for note in export.notes:
        page.note(note[0].upper() + note[1:] + ".")
    hours = (log.time_s - log.time_s[0]) / 3600
    charge = Plot("Charge drawn", "", "Ah").line(hours, log.drawn_as / 3600, "from the current")
    if log.ah is not None:
        charge.line(hours, log.ah - log.ah[0], "tester's counter", dashed=True)
    plots = [
        Plot("Voltage", "", "V").line(hours, log.voltage_v),
        Plot("Current", "", "A").line(hours, log.current_a),
        charge,
    ]
    if log.temperature_c is not None:
        plots.append(Plot("Temperature", "", "°C").line(hours, log.temperature_c))
    plots[-1].x_label = "Time, h"
    page.stack(*plots)
    page.section("Columns")
    page.table(["Role", "Heading in the file"], export.columns.items())
    page.write(path)
