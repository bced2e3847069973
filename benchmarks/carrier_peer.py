"""OptiCommPy as a peer: a link made of its models, and its carrier recovery. It is GPL, so only
benchmarks import it."""

import logging
from functools import lru_cache

import numpy as np
from optic.dsp import carrierRecovery
from optic.dsp.core import quantizer
from optic.models.channels import awgn
from optic.models.devices import basicLaserModel
from optic.utils import parameters

from firmware_model.carrier import Link, Modulation
from firmware_model.carrier.link.channel import Transmission
from firmware_model.carrier.modulation import Samples
from firmware_model.carrier.receiver.stream import Stretch
from firmware_model.carrier.scoring import Scorer

logging.disable(logging.INFO)

BAUD = 10e9
CANDIDATES = {
    "BPS": [{"alg": "bps", "B": 64, "N": window} for window in (21, 41, 61, 101)],
    "DD-PLL": [
        {"alg": "ddpll", "Kv": gain, "tau1": 1.6e-7, "tau2": 1.6e-7}
        for gain in (0.025, 0.05, 0.1, 0.15)
    ],
    "Viterbi-Viterbi": [{"alg": "viterbi", "N": window} for window in (41, 101, 201, 401)],
}
_SETTLING_SYMBOLS = 2000


def _settings(**values: object) -> parameters:
    settings = parameters()
    vars(settings).update(values)
    return settings


@lru_cache(maxsize=64)
def transmit(link: Link, osnr_db: float, symbols: int, seed: int) -> Transmission:
    """Two of its lasers at a random offset and phase, its noise, and its 8-bit quantiser."""
    random = np.random.default_rng(seed)
    sent = random.integers(1 << link.modulation.bits, size=symbols, dtype=np.uint8)
    laser, oscillator = (
        basicLaserModel(
            _settings(P=30, lw=link.linewidth_hz, Ns=symbols, Fs=BAUD, freqShift=hz, seed=own_seed)
        )
        for hz, own_seed in ((random.uniform(-0.1, 0.1) * BAUD, 3 * seed), (0, 3 * seed + 1))
    )
    field = link.modulation.points[sent] * laser * oscillator.conj()
    field *= np.exp(2j * np.pi * random.uniform())
    # An OSNR counts the noise of both polarisations in 12.5 GHz.
    field = awgn(field, _settings(snr=osnr_db, Fs=BAUD, B=2 * 12.5e9, seed=3 * seed + 2))
    full_scale = 2 * np.sqrt(np.mean(np.abs(field) ** 2))
    pairs = quantizer(field.view(np.float64).reshape(-1, 2), 8, full_scale, -full_scale)
    return Transmission(sent, pairs.view(np.complex128).ravel())


def recover(received: Samples, modulation: Modulation, method: dict[str, object]) -> Samples:
    """Its whole blind recovery: frequency, level and phase."""
    settings = _settings(M=1 << modulation.bits, Ts=1 / BAUD, runFOE=True, **method)
    return carrierRecovery.cpr(received.reshape(-1, 1), settings).ravel()


def ber(run: Transmission, modulation: Modulation, method: dict[str, object]) -> float:
    """Scored as our receiver is, except that it is given time to settle and the true gain."""
    symbols = recover(run.received, modulation, method)[_SETTLING_SYMBOLS:-_SETTLING_SYMBOLS]
    sent = run.sent[_SETTLING_SYMBOLS:-_SETTLING_SYMBOLS]
    points = modulation.points[sent[:4096]].reshape(-1, 256)
    gain = np.median(
        np.abs(np.vecdot(points, symbols[:4096].reshape(-1, 256)) / np.vecdot(points, points))
    )
    symbols = symbols / gain
    scorer = Scorer(sent, modulation)
    for part in (slice(0, 1024), slice(1024, None)):
        scorer.add(Stretch(part.start, symbols[part], symbols[part], locked=True))
    return scorer.score.ber.value


def bare_phase_estimators(received: Samples, modulation: Modulation) -> dict[str, object]:
    """Its inner loops alone, which neither find the frequency nor turn the symbols."""
    column, points = received.reshape(-1, 1), modulation.points.copy()
    no_pilots = np.array([-1])
    return {
        "BPS": lambda: carrierRecovery.bps(column, 20, points, 16),
        "DD-PLL": lambda: carrierRecovery.ddpll(
            column, 1 / BAUD, 0.1, 1.6e-7, 1.6e-7, points, column, no_pilots
        ),
        "Viterbi-Viterbi": lambda: carrierRecovery.viterbi(column),
    }
