"""The report of a run on the bench. It needs only the recording."""

from collections.abc import Mapping
from typing import Any

from bittrue.reports import Page, Plot
from bittrue_support import InputError
from hil.bench.catalogue import BUILT_IN_PROCEDURES, find_procedure
from hil.loading import load
from hil.recording import Recording
from hil.recording.journal import TRUTH_PREFIX
from hil.safety.shutdown import OFF, alarm

_MOST_PLOTS = 10
_MOST_NOTES = 50
_MOST_FIGURES = 12
_LABELS = {
    "voltage_v": ("Voltage", "V"),
    "current_a": ("Current, discharge positive", "A"),
    "temperature_c": ("Temperature", "°C"),
    "ah": ("Charge drawn", "Ah"),
    "soc": ("State of charge", "0 to 1"),
    "innovation_v": ("Measured less predicted voltage", "V"),
}


def bench_page(recording: Recording, *, own_code: bool = False) -> Page:
    try:
        page = _headline(recording)
        _add_plots(page, recording)
        _add_bench(page, recording)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError.at(recording.path, None, "has records that are not whole") from error
    name = recording.header.get("procedure")
    is_trusted = name in BUILT_IN_PROCEDURES or (own_code and name)
    if is_trusted and (reference := find_procedure(str(name)).report):
        add_sections: Any = load(reference)
        add_sections(page, recording)
    _add_set_up(page, recording)
    return page


def _headline(recording: Recording) -> Page:
    header = recording.header
    end, guardian = recording.last_event("end"), recording.last_event("guardian")
    results = recording.last_event("results").get("results", {})
    outputs = (guardian or end).get("outputs")
    warning = alarm(outputs or {})
    if guardian:
        verdict = f"Stopped: the controller {guardian['controller']}"
    elif not end:
        verdict = "The recording breaks off, and does not say whether the outputs were turned off"
    elif end["error"]:
        verdict = f"Stopped: {end['error']}".replace("Stopped: stopped", "Stopped")
    else:
        verdict = "Finished" if results.get("passed", True) else "Finished, and failed its check"
        if steps := end["figures"]["checked_steps"]:
            verdict += f"; all {steps:,} steps of the firmware equal the model's"
    devices = "simulated devices" if header["virtual"] else "devices reached by their ports"
    page = Page(
        f"Bench: {header.get('procedure', 'a recording')}",
        verdict=verdict,
        passed=bool(end and not (guardian or end["error"] or warning))
        and bool(results.get("passed", True)),
        subtitle=f"{header['started']}, on {devices}",
    )
    for line in warning.splitlines():
        page.note(line)
    if plain := [item for item in results.items() if isinstance(item[1], str | int | float)]:
        page.figures(dict(plain[:_MOST_FIGURES]))
    return page


def _add_plots(page: Page, recording: Recording) -> None:
    columns = recording.columns()
    if len(time_s := columns.pop("time_s", ())) < 2:
        return
    limits = recording.header["config"].get("limits", {})
    plots: dict[str, Plot] = {}
    for column, values in columns.items():
        name = column.removeprefix(TRUTH_PREFIX)
        if name not in plots:
            title, unit = _LABELS.get(name, (name, ""))
            plots[name] = Plot(title, "Time (s)", unit)
        if column == name:
            plots[name].line(time_s, values, name)
        else:
            plots[name].line(time_s, values, "simulated truth", colour="grey", dashed=True)
    for name in ("min_voltage_v", "max_voltage_v"):
        if name in limits and "voltage_v" in plots:
            plots["voltage_v"].level(limits[name], name)
    if plots:
        page.section("Samples")
        page.stack(*list(plots.values())[:_MOST_PLOTS])


def _add_bench(page: Page, recording: Recording) -> None:
    def of_kind(kind: str) -> list[Mapping[str, Any]]:
        return [event for event in recording.events if event["event"] == kind]

    end = recording.last_event("end")
    outputs = (recording.last_event("guardian") or end).get("outputs", {})
    guards = {it["device"]: "; ".join(it["guards"]) or "none" for it in of_kind("protection")}
    rows = [
        [
            name := it["device"],
            it["role"],
            it["identity"],
            guards.get(name, ""),
            outputs.get(name, ""),
        ]
        for it in of_kind("identity")
    ]
    rows += [[it["design"], "estimator", it["identity"], "", ""] for it in of_kind("estimator")]
    page.section("Devices")
    page.table(
        ["Device", "Role", "Identity", "Its own protection", "At the end"],
        rows,
        flagged=[index for index, row in enumerate(rows) if row[-1] not in (OFF, "")],
    )
    if (figures := end.get("figures")) and figures["ticks"]:
        speed = recording.header["config"].get("simulation", {}).get("speed")
        is_simulated = recording.header["virtual"] and speed != 1
        page.section("Timing", "In simulated time." if is_simulated else "")
        page.figures(
            {
                "Samples": figures["samples"],
                "Missed deadlines": figures["missed_deadlines"],
                "Jitter": f"{1e3 * figures['jitter_s']:.2f} ms",
                "Worst lateness": f"{1e3 * figures['worst_lateness_s']:.2f} ms",
            }
        )
    if notes := of_kind("note"):
        page.section("Notes", f"The first {_MOST_NOTES}." if len(notes) > _MOST_NOTES else "")
        page.table(["Time (s)", "Note"], [(it["t"], it["text"]) for it in notes[:_MOST_NOTES]])


def _add_set_up(page: Page, recording: Recording) -> None:
    header = recording.header
    settings = {**header.get("options", {}), **header["config"].get("limits", {})}
    page.section("Options and limits")
    page.table(
        ["Name", "Value"], [(name, str(it)) for name, it in settings.items() if it is not None]
    )
