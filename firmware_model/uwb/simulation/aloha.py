"""Tags that share one channel without listening first: pure and slotted ALOHA."""

from dataclasses import dataclass

import numpy as np

from bittrue_support import InputError

_EXCHANGES_SIMULATED = 200_000


@dataclass(frozen=True)
class Channel:
    """Each tag starts its exchanges at random times; two that overlap are both lost."""

    tags: int
    slotted: bool = False
    rate_hz: float = 20.0
    anchors: int = 4
    exchange_s: float = 0.0015

    def __post_init__(self) -> None:
        if not 0 < self.duty < 1:
            raise InputError(
                f"{self.rate_hz:g} rounds a second of {self.anchors} exchanges, each of "
                f"{self.exchange_s * 1000:g} ms, do not fit in a second"
            )

    @property
    def duty(self) -> float:
        """The share of time for which one tag is on the air."""
        return self.rate_hz * self.anchors * self.exchange_s

    @property
    def success(self) -> float:
        """The chance that an exchange meets no other tag's, in theory."""
        quiet = 1 - self.duty
        if not self.slotted:
            # The other tag must also not start during our exchange; its pauses are exponential.
            quiet *= float(np.exp(-self.duty / quiet))
        return quiet ** (self.tags - 1)


@dataclass(frozen=True)
class UpdateRates:
    """Per tag. A fix needs three ranges of one round; the filter uses every range."""

    success: float
    ranges_hz: float
    fixes_hz: float


def update_rates(channel: Channel, seed: int = 0) -> UpdateRates:
    """Plays the channel exchange by exchange."""
    random = np.random.default_rng(seed)
    rounds = max(_EXCHANGES_SIMULATED // (channel.tags * channel.anchors), 50)
    shape = (channel.tags, rounds * channel.anchors)
    # Time counts in lengths of an exchange.
    if channel.slotted:
        gaps = random.geometric(channel.duty, shape).astype(float)
    else:
        gaps = 1 + random.exponential(1 / channel.duty - 1, shape)
    starts = np.cumsum(gaps, axis=1)
    order = np.argsort(starts, axis=None)
    apart = np.diff(starts.ravel()[order], prepend=-np.inf, append=np.inf) >= 1
    clear = np.empty(starts.size, dtype=bool)
    clear[order] = apart[:-1] & apart[1:]
    # Only rounds that end while every tag is still sending count.
    counted = starts[:, channel.anchors - 1 :: channel.anchors] <= starts[:, -1].min()
    heard = clear.reshape(channel.tags, rounds, channel.anchors).sum(axis=2)[counted]
    return UpdateRates(
        success=float(heard.mean()) / channel.anchors,
        ranges_hz=float(heard.mean()) * channel.rate_hz,
        fixes_hz=float((heard >= 3).mean()) * channel.rate_hz,
    )
