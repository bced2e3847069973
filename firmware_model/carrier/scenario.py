"""Stimuli for the bare kernel: samples at the right level, and a start found blind."""

from math import sqrt
from pathlib import Path

import numpy as np

from bittrue_support import InputError
from firmware_model.carrier.files import open_samples
from firmware_model.carrier.kernel_tracker import as_complex, as_pairs, kernel_parameters
from firmware_model.carrier.link.channel import Link, transmit
from firmware_model.carrier.modulation import QUARTER_TURNS, Labels, Samples
from firmware_model.carrier.receiver.acquisition import ACQUISITION_SYMBOLS, acquire
from firmware_model.carrier.receiver.ambiguity import quarter_turns
from firmware_model.carrier.settings import Structure, Tuning
from fixed_point import Outputs, Scenario

_NATURAL_SYMBOLS = 88_000
_MOST_SYMBOLS = 1 << 24


def simulated(structure: Structure, link: Link, seed: int, steps: int | None) -> Scenario:
    steps = steps or _NATURAL_SYMBOLS // structure.lanes
    if steps * structure.lanes > _MOST_SYMBOLS:
        raise InputError(f"a scenario has at most {_MOST_SYMBOLS:,} symbols in its steps")
    run = transmit(link, max(steps * structure.lanes, 2 * ACQUISITION_SYMBOLS), seed)
    return _scenario(structure, link.tuning, run.received, run.sent).head(steps)


def from_file(structure: Structure, tuning: Tuning, path: Path) -> Scenario:
    """The file's whole blocks, with one acquisition at the start."""
    received = open_samples(path).whole(_MOST_SYMBOLS, "the input of a bare kernel")
    if len(received) < structure.lanes:
        raise InputError.at(path, None, f"holds less than a block of {structure.lanes} symbols")
    return _scenario(structure, tuning, received)


def score(structure: Structure, scenario: Scenario, outputs: Outputs) -> dict[str, float]:
    """EVM and BER, with the first block as the known preamble."""
    if "sent" not in scenario.truth:
        return {}
    modulation, labels = structure.modulation, scenario.truth["sent"]
    symbols, sent = as_complex(outputs["symbol"]), modulation.points[labels]
    symbols = symbols * QUARTER_TURNS[-quarter_turns(np.vdot(sent[0], symbols[0]))]
    wrong_bits = np.bitwise_count(modulation.labels(symbols) ^ labels)
    return {
        "evm": float(np.linalg.norm(symbols - sent) / np.linalg.norm(sent)),
        "ber": float(wrong_bits.mean() / modulation.bits),
    }


def _scenario(
    structure: Structure, tuning: Tuning, received: Samples, sent: Labels | None = None
) -> Scenario:
    found = acquire(received[:ACQUISITION_SYMBOLS], structure.modulation)
    lanes = structure.lanes
    whole = len(received) // lanes * lanes
    gain = 1 / sqrt(found.signal_share * np.mean(np.abs(received) ** 2))
    variances = tuning.variances(structure, found.snr_db)
    return Scenario(
        {"sample": as_pairs(gain * received[:whole].reshape(-1, lanes))},
        kernel_parameters(structure, found.first_block(lanes), variances),
        {} if sent is None else {"sent": sent[:whole].reshape(-1, lanes)},
    )
