"""The page of a carrier recovery: constellations before and after, and the carrier's track."""

from typing import TYPE_CHECKING

import numpy as np

from bittrue.reports import Page, Plot
from bittrue_support import InputError
from firmware_model.carrier import Recovery
from firmware_model.carrier.history import History, View

if TYPE_CHECKING:
    from hil.recording import Recording

_TIME_UNITS = (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9))
_FREQUENCY_UNITS = (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3), ("Hz", 1.0))


def headline(recovery: Recovery, baud: float) -> dict[str, str]:
    """The figures in words, for the page and the terminal alike."""
    unit, scale = _unit(abs(recovery.frequency * baud), _FREQUENCY_UNITS)
    slips = recovery.cycle_slips
    figures = {
        "In lock": f"{recovery.locked_symbols:,} of {recovery.symbols:,} symbols",
        "Acquisitions": f"{recovery.acquisitions:,}",
        "Frequency offset": f"{recovery.frequency * baud / scale:+.4g} {unit}",
        "Estimated SNR": f"{recovery.snr_db:.1f} dB",
        "Cycle slips": "not counted" if slips is None else f"{slips:,}",
    }
    if score := recovery.score:
        ber = score.ber
        figures |= {
            "BER": f"{ber.value:.3g} ({score.bit_errors:,} of {score.bits:,} bits)",
            "BER, 95% interval": f"{ber.low:.3g} to {ber.high:.3g}",
            "EVM": f"{score.evm:.1%}",
            "Q from SNR": f"{score.q_snr_db:.2f} dB",
            "Q from BER": f"{score.q_ber_db:.2f} dB" if score.bit_errors else "no errors",
        }
    return figures


def carrier_page(
    recovery: Recovery, history: History, baud: float, *, source: str, verdict: str, passed: bool
) -> Page:
    structure = recovery.structure
    page = Page(
        "Carrier recovery",
        verdict=verdict,
        passed=passed,
        subtitle=f"{source}: {structure.modulation} at {baud:g} Bd, {structure.filter} "
        f"with {structure.lanes} lanes{', steady gain' * structure.steady_gain}",
    )
    page.figures(headline(recovery, baud))

    _add_plots(page, history.view(recovery, baud))
    if history.outages:
        page.section("Out of lock", f"Most often, {recovery.why_unlocked}.")
        rows = [(first, stop - first) for first, stop in history.outages]
        page.table(["From symbol", "Symbols"], rows)
    return page


def add_bench_sections(page: Page, recording: "Recording") -> None:
    """The plots of the last capture of `bench run carrier`."""
    for line, record in recording.records():
        if record.get("input") == "last capture":
            try:
                _add_plots(page, record["value"])
            except (KeyError, TypeError, ValueError) as error:
                raise InputError.at(recording.path, line, "is not a whole capture") from error


def _add_plots(page: Page, view: View) -> None:
    page.section("Constellations", f"The first {np.size(view['received']) // 2:,} symbols in lock.")
    shown = (-1.8, 1.8)
    before, after = (
        Plot(title, "I", "Q", equal_axes=True, x_range=shown, y_range=shown).points(i, q)
        for title, (i, q) in (("Before", view["received"]), ("After", view["recovered"]))
    )
    i, q = view["points"]
    page.plot(before, after.points(i, q, colour="red", size_px=6))

    page.section("Carrier", "The filter's estimates at the middle of each block.")
    time_s, residual_deg, offset_hz = np.array(
        [view["time_s"], view["residual_deg"], view["offset_hz"]], float
    )
    time_unit, time_scale = _unit(np.nanmax(time_s), _TIME_UNITS)
    unit, scale = _unit(np.nanmax(np.abs(offset_hz)), _FREQUENCY_UNITS)
    time, label = time_s / time_scale, f"Time ({time_unit})"
    page.stack(
        Plot("Phase, less the mean frequency offset", label, "Degrees").line(time, residual_deg),
        Plot("Frequency offset", label, unit).line(time, offset_hz / scale),
    )


def _unit(size: float, units: tuple[tuple[str, float], ...]) -> tuple[str, float]:
    return next((unit for unit in units if size >= unit[1]), units[-1])
