"""The page of a carrier recovery: constellations before and after, and the carrier's track."""

import numpy as np

from bittrue.reports import Page, Plot
from firmware_model.carrier import Recovery
from firmware_model.carrier.history import History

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

    page.section("Constellations", f"The first {len(history.received):,} symbols in lock.")
    points, shown = structure.modulation.points, (-1.8, 1.8)
    received = history.received / np.sqrt(np.mean(np.abs(history.received) ** 2))
    before, after = (
        Plot(title, "I", "Q", equal_axes=True, x_range=shown, y_range=shown).points(z.real, z.imag)
        for title, z in (("Before", received), ("After", history.recovered))
    )
    page.plot(before, after.points(points.real, points.imag, colour="red", size_px=6))

    page.section("Carrier", "The filter's estimates at the middle of each block.")
    time_unit, time_scale = _unit(recovery.symbols / baud, _TIME_UNITS)
    symbol, phase_turns, frequency = history.track.T
    unit, scale = _unit(float(np.nanmax(np.abs(frequency))) * baud, _FREQUENCY_UNITS)
    time, label = symbol / baud / time_scale, f"Time ({time_unit})"
    residual_deg = 360 * (phase_turns - recovery.frequency * symbol)
    page.stack(
        Plot("Phase, less the mean frequency offset", label, "Degrees").line(time, residual_deg),
        Plot("Frequency offset", label, unit).line(time, frequency * baud / scale),
    )
    if history.outages:
        page.section("Out of lock", f"Most often, {recovery.why_unlocked}.")
        rows = [(first, stop - first) for first, stop in history.outages]
        page.table(["From symbol", "Symbols"], rows)
    return page


def _unit(size: float, units: tuple[tuple[str, float], ...]) -> tuple[str, float]:
    return next((unit for unit in units if size >= unit[1]), units[-1])
