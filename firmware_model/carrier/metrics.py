"""BER, EVM and Q, their values in theory, and confidence intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isfinite, log10, nan, sqrt

import numpy as np
from scipy.special import betaincinv, erfc, erfcinv, stdtrit

from firmware_model.carrier.modulation import Modulation

FEC_LIMIT_BER = 3.8e-3
_OSNR_BANDWIDTH_HZ = 12.5e9


@dataclass(frozen=True)
class Interval:
    """An estimate with its 95% confidence interval."""

    value: float
    low: float
    high: float


def snr_over_osnr_db(baud: float) -> float:
    """For a signal in one polarisation, and OSNR counting the noise of both in 12.5 GHz."""
    return 10 * log10(2 * _OSNR_BANDWIDTH_HZ / baud)


def theory_ber(modulation: Modulation, snr_db: float) -> float:
    """The exact BER of Gray-coded square QAM in white noise, with a perfect carrier."""
    index = np.arange(modulation.levels)
    gray = index ^ index >> 1
    boundaries = np.r_[-inf, 2.0 * index[1:] - 1, inf]
    distance = (boundaries - 2 * index[:, None]) * modulation.half_spacing * 10 ** (snr_db / 20)
    chance = np.abs(np.diff(erfc(np.abs(distance)) / 2, axis=1))  # Right for every wrong level.
    wrong_bits = np.bitwise_count(gray[:, None] ^ gray)
    return float((chance * wrong_bits).sum() / modulation.levels / modulation.axis_bits)


def q_from_ber_db(modulation: Modulation, ber: float) -> float:
    """The paper's eq. 6: the SNR at which white noise gives this BER. Infinite without errors."""
    root = float(erfcinv(ber * modulation.axis_bits / (1 - 1 / modulation.levels)))
    return 20 * log10(root / modulation.half_spacing) if root > 0 else nan


def q_from_evm_db(evm: float) -> float:
    """The paper's Q from SNR, for an RMS error relative to the RMS symbol."""
    return -20 * log10(evm) if evm else inf


def ber_interval(errors: int, bits: int) -> Interval:
    """Clopper and Pearson's interval. It takes errors as independent, so bursts widen the truth."""
    low = betaincinv(errors, bits - errors + 1, 0.025) if errors else 0.0
    high = betaincinv(errors + 1, bits - errors, 0.975) if errors < bits else 1.0
    return Interval(errors / bits, float(low), float(high))


def mean_interval(values: Sequence[float]) -> Interval:
    """Student's interval for the mean of independent runs."""
    mean, count = float(np.mean(values)), len(values)
    if count < 2 or not isfinite(mean):
        return Interval(mean, nan, nan)
    margin = float(stdtrit(count - 1, 0.975) * np.std(values, ddof=1)) / sqrt(count)
    return Interval(mean, mean - margin, mean + margin)
