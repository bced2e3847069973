"""The search for word lengths, given only a way to ask how much of the tolerance they use.

Rounding errors add like noise, and each bit halves one of them. So the search finds how short each
word could be on its own, shares the tolerance out by cost, and then takes away what bits it can.
"""

import math
from collections.abc import Callable, Mapping, Sequence

Widths = dict[str, int]
ShareOf = Callable[[Widths, float], float]
"""The share of the tolerance that some widths use. It may stop early above the second argument."""

_WIDEST_OFFSET = 24


class Search:
    """`share_of(widest)` must be within `aim`."""

    def __init__(self, share_of: ShareOf, widest: Widths, likely: Widths, aim: float) -> None:
        self._share_of, self._widest, self._aim = share_of, widest, aim
        self._known: dict[tuple[int, ...], float] = {}
        self._least = {name: self._least_width(name, likely[name]) for name in widest}

    def cheapest(self, cost_per_bit: Mapping[str, float]) -> Widths:
        return self._trimmed(self._shared_out(cost_per_bit), cost_per_bit)

    def _share(self, widths: Widths) -> float:
        if (key := tuple(widths.values())) not in self._known:
            self._known[key] = self._share_of(widths, self._aim)
        return self._known[key]

    def _least_width(self, name: str, likely: int) -> int:
        """No word may use more than half the aim alone, lest errors cancel by luck."""
        floor = self._share(self._widest)
        limit = (floor + self._aim) / 2
        failing, passing = 0, self._widest[name]
        width = min(likely, passing - 1)
        while passing - failing > 1:
            if self._share(self._widest | {name: width}) <= limit:
                passing = width
            else:
                failing = width
            width = (failing + passing) // 2
        return passing

    def _shared_out(self, cost_per_bit: Mapping[str, float]) -> Widths:
        """At the optimum a word's share of the error power is its share of the cost of a bit."""
        dearest = max(cost_per_bit.values(), default=1.0)
        extra = {name: math.log2(dearest / cost_per_bit[name]) / 2 for name in self._least}
        for offset in range(-1, _WIDEST_OFFSET):
            widths = {
                name: min(least + max(round(extra[name]) + offset, 0), self._widest[name])
                for name, least in self._least.items()
            }
            if self._share(widths) <= self._aim:
                return widths
        return self._widest

    def _trimmed(self, widths: Widths, cost_per_bit: Mapping[str, float]) -> Widths:
        """Takes bits away in rounds, those that save most for their error first."""
        open_names: Sequence[str] = list(widths)
        while open_names:
            present = self._share(widths)
            shares = {
                n: self._share(_less(widths, n)) for n in open_names if widths[n] > self._least[n]
            }
            open_names = sorted(
                (name for name, share in shares.items() if share <= self._aim),
                key=lambda name: (shares[name] ** 2 - present**2) / cost_per_bit[name],
            )
            for name in open_names:
                widths = self._shortened(widths, name)
        return widths

    def _shortened(self, widths: Widths, name: str) -> Widths:
        """One bit less if that passes, and more for as long as they cost no accuracy."""
        limit = self._aim
        while (
            widths[name] > self._least[name]
            and self._share(shorter := _less(widths, name)) <= limit
        ):
            limit, widths = min(self._share(widths), self._aim), shorter
            if self._share(widths) > limit:
                break
        return widths


def _less(widths: Widths, name: str) -> Widths:
    return widths | {name: widths[name] - 1}
