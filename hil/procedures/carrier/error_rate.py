"""A bit error rate test: upload a pattern, capture it, and run the whole receiver on it."""

from collections.abc import Mapping
from math import tau

import numpy as np
from pydantic import Field

from firmware_model.carrier import Filter, Recovery, Tuning, recover
from firmware_model.carrier.history import History
from firmware_model.carrier.kernel_tracker import KernelTracker
from firmware_model.carrier.link.pulses import ROLL_OFF, shape
from firmware_model.carrier.metrics import FEC_LIMIT_BER, ber_interval
from firmware_model.carrier.model import design_of
from firmware_model.carrier.modulation import DifferentialCode, Labels, Samples
from firmware_model.carrier.options import structure_and_link
from firmware_model.carrier.receiver.timing import recover_timing
from hil.bench import Bench, Procedure
from hil.drivers.waveform import Capture, Oscilloscope, WaveformGenerator
from hil.drivers.waveform.capabilities import Waveforms

_OVERSAMPLING = 4
_CLIPPED_SHARE = 2e-3


class ErrorRate(Procedure):
    """Play QAM from the generator, capture I and Q, recover the carrier and count bit errors."""

    class Options(Procedure.Options):
        modulation: str = Field("16qam", description="qpsk, 16qam or 64qam.")
        baud: float = Field(5e6, gt=0, description="Symbols a second.")
        pattern_symbols: int = Field(4096, ge=512, le=16384, description="Played in a loop.")
        pattern_seed: int = Field(0, ge=0, description="Chooses the data.")
        symbols: int = Field(20_000, ge=1024, le=500_000, description="In each capture.")
        captures: int = Field(3, ge=1, le=10_000, description="Each is acquired afresh.")
        roll_off: float = Field(ROLL_OFF, ge=0.05, le=1, description="Of the pulses.")
        differential: bool = Field(False, description="Put the data in the quadrant's steps.")
        model: Filter = Field(Filter.UKF, description="carrier-ukf or carrier-lkf.")
        lanes: int = Field(44, description="Symbols in a block.")
        steady_gain: bool = Field(False, description="No covariance update.")
        linewidth_hz: float | None = Field(None, description="Of each laser; else baud / 1e5.")
        most_ber: float = Field(FEC_LIMIT_BER, ge=0, description="The run fails above this.")

    options: Options
    roles = ("awg", "scope")
    report = "bittrue.reports.carrier:add_bench_sections"

    def run(self, bench: Bench) -> Mapping[str, object]:
        options = self.options
        structure, _ = structure_and_link(
            filter=options.model,
            **options.model_dump(include={"modulation", "lanes", "steady_gain"}),
        )
        tuning = Tuning.from_hertz(options.baud, options.linewidth_hz)
        generator, scope = (
            bench.device("awg", WaveformGenerator),
            bench.device("scope", Oscilloscope),
        )
        tracker = KernelTracker(structure, bench.estimator(design_of(structure)))

        random = np.random.default_rng(options.pattern_seed)
        data = random.integers(1 << structure.modulation.bits, size=options.pattern_symbols)
        sent: Labels = np.array(bench.remember("pattern", data.tolist), np.uint8)
        if options.differential:
            sent = DifferentialCode(structure.modulation).encode(sent)
        # One channel cannot carry I and Q, so there they ride on a tone at the symbol rate.
        centre = 0 if generator.channels == 2 else 1
        waveforms = self._waveforms(structure.modulation.points[sent], centre)
        generator.play(waveforms, _OVERSAMPLING * options.baud)

        recoveries = []
        for _ in range(options.captures):
            rate_hz = (1 + centre / 2) * _OVERSAMPLING * options.baud
            capture = scope.capture(options.symbols / options.baud, rate_hz)
            if _is_clipped(capture):
                bench.note(f"{scope.name} is clipping or sees almost nothing: check its range_v")
            in_phase, quadrature = capture.volts
            timed = recover_timing(
                in_phase + 1j * quadrature, capture.rate_hz / options.baud, options.roll_off, centre
            )
            history = History(structure.lanes)
            recovery = recover(
                [timed.symbols],
                tracker,
                tuning=tuning,
                sent=sent,
                differential=options.differential,
                sinks=[history],
            )
            recoveries.append(recovery)
            assert recovery.score is not None
            bench.sample(
                ber=recovery.overall_ber,
                q_snr_db=round(recovery.score.q_snr_db, 2),
                offset_hz=round(recovery.frequency * options.baud),
                clock_error_ppm=round(timed.clock_error_ppm, 1),
            )
        bench.switch_off()
        bench.remember("last capture", lambda: history.view(recovery, options.baud))
        return self._results(recoveries)

    def _waveforms(self, symbols: Samples, centre: int) -> Waveforms:
        pulses = shape(symbols, _OVERSAMPLING, self.options.roll_off)
        pulses *= np.exp(1j * tau * centre / _OVERSAMPLING * np.arange(len(pulses)))
        rows = np.array([pulses.real] if centre else [pulses.real, pulses.imag])
        return np.asarray(rows / np.abs(rows).max())

    def _results(self, recoveries: list[Recovery]) -> dict[str, object]:
        scores = [recovery.score for recovery in recoveries if recovery.score]
        errors, bits = sum(each.bit_errors for each in scores), sum(each.bits for each in scores)
        ber = ber_interval(errors, bits)
        return {
            "ber": ber.value,
            "ber_low": ber.low,
            "ber_high": ber.high,
            "bit_errors": errors,
            "bits": bits,
            "q_snr_db": float(np.mean([each.q_snr_db for each in scores])),
            "cycle_slips": sum(each.cycle_slips for each in scores),
            "locked_share": float(np.mean([each.locked_share for each in recoveries])),
            "passed": bool(np.mean([r.overall_ber for r in recoveries]) <= self.options.most_ber),
        }


def _is_clipped(capture: Capture) -> bool:
    volts = capture.volts
    return bool(np.mean((volts == volts.min()) | (volts == volts.max())) > _CLIPPED_SHARE)
