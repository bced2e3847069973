"""Exchanges to range from: simulated ones over every scale of reply time, and users' files."""

from pathlib import Path

import numpy as np

from firmware_model.uwb.logs.stamps import read_stamps
from firmware_model.uwb.ranging.reference import Exchange
from firmware_model.uwb.simulation import exchange_stamps
from fixed_point import Scenario

_LONGEST_REPLY_S = {32: 0.06, 40: 8.0}


def random_exchanges(seed: int, steps: int | None, exchange: Exchange, stamp_bits: int) -> Scenario:
    """Up to 300 m, clocks off by up to 20 ppm, and replies from 1 µs to what stamps can span."""
    random, count = np.random.default_rng(seed), steps or 10_000
    range_m = random.uniform(0, 300, count)
    replies_s = 1e-6 * (_LONGEST_REPLY_S[stamp_bits] / 1e-6) ** random.random((2, count))
    counters = random.uniform(0, 2**40, (2, count))
    rates = 1 + random.uniform(-20e-6, 20e-6, (2, count))
    if exchange == "second-response":  # The gap between the responses measures the clocks' ratio.
        replies_s = np.sort(replies_s, axis=0)
    stamps = exchange_stamps(range_m, replies_s, counters, rates, exchange)
    inputs = {name: ticks % 2**stamp_bits for name, ticks in stamps.items()}
    return Scenario(inputs, truth={"range_m": range_m})


def exchanges_in(path: Path) -> Scenario:
    stamps = read_stamps(path)
    true_m = stamps.true_range_m
    truth = {} if true_m is None or np.isnan(true_m).any() else {"range_m": true_m}
    return Scenario(stamps.ticks, truth=truth)
