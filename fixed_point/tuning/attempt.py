"""One search on one set of stimuli: from ranges to formats."""

import math
from collections.abc import Sequence

from fixed_point.formats.format import MAX_WIDTH
from fixed_point.graph import KernelError, Role
from fixed_point.language.kernel import Kernel
from fixed_point.tuning.costs import Cost, estimated_cost
from fixed_point.tuning.scaling import design_of, observed_scaling, proven_scaling
from fixed_point.tuning.search import Search, Widths
from fixed_point.tuning.trials import Trials
from fixed_point.tuning.words import Formats, Word, by_key, sized, total_bits, with_width

_GUARD_BITS = 4
_NEAR_THE_BEST = 1.1
_COST_PASSES = 2
_COST_PROBE_BITS = 4
_LEAST_WEIGHT = 1e-3


class Attempt:
    def __init__(
        self, kernel: Kernel, words: Sequence[Word], trials: Trials, cost: Cost, margin_bits: int
    ) -> None:
        self._kernel, self.words, self.trials = kernel, words, trials
        self._cost, self._margin_bits = cost, margin_bits
        self._free = [word for word in words if word.has_free_precision]
        self._scaled = {
            word.name: observed_scaling(word, word.given, trials.ranges, margin_bits)
            for word in words
        }
        self.least_share = math.inf
        """What the longest words reach: the error of all that the search may not change."""

    def formats(self, aim: float) -> Formats:
        """The cheapest formats found that use `aim` of the tolerance that is left to use."""
        found = self._search(aim, MAX_WIDTH - _GUARD_BITS)
        if not self._builds(found):
            widths = range(MAX_WIDTH - _GUARD_BITS, 0, -2)
            longest = next((w for w in widths if self._builds(self.uniform(found, w))), 1)
            found = self._search(aim, longest)
        return found

    def cost_of(self, formats: Formats) -> float:
        if self._cost is Cost.BITS:
            return total_bits(self.words, formats)
        try:
            return estimated_cost(design_of(self._kernel, self.words, formats), self._cost)
        except KernelError:
            return math.inf

    def uniform(self, formats: Formats, width: int) -> Formats:
        return formats | {word.name: with_width(formats[word.name], width) for word in self._free}

    def longer(self, formats: Formats, bits: int) -> Formats:
        widths = {word.name: formats[word.name].width + bits for word in self._free}
        return formats | {name: with_width(formats[name], width) for name, width in widths.items()}

    def shares_alone(self, formats: Formats) -> dict[str, float]:
        """The error with one word as it is and the others long, less that with all long."""
        longest = self.uniform(formats, MAX_WIDTH)
        floor = self.trials.share(self._guarded(longest))
        shares = {
            word.name: self.trials.share(self._guarded(longest | {word.name: formats[word.name]}))
            for word in self._free
        }
        return {name: max(share - floor, 0.0) for name, share in shares.items()}

    def _search(self, aim: float, longest: int) -> Formats:
        widest = {word.name: longest for word in self._free}
        self.least_share = least = self._share(widest, math.inf)
        if math.isinf(least):
            return {word.name: word.given for word in self.words}
        target = least + (1 - least) * aim if least <= 1 else least * _NEAR_THE_BEST
        likely = {word.name: word.given.width for word in self._free}
        search = Search(self._share, widest, likely, target)
        best = self._finished(search.cheapest({w.name: len(w.signals) for w in self._free}))
        latest = best
        for _ in range(_COST_PASSES * (self._cost is not Cost.BITS)):
            latest = self._finished(search.cheapest(self._cost_per_bit(latest)))
            best = min(best, latest, key=self.cost_of)
        return best

    def _share(self, widths: Widths, enough: float) -> float:
        return self.trials.share(self._guarded(self._with_widths(widths)), enough)

    def _with_widths(self, widths: Widths) -> Formats:
        return self._scaled | {n: with_width(self._scaled[n], width) for n, width in widths.items()}

    def _guarded(self, formats: Formats) -> Formats:
        """Rows with room to spare: rounding noise can dwarf a signal that is small in float."""
        roomy = dict(formats)
        for word in self.words:
            if word.has_free_range and word.role not in (Role.CONSTANT, Role.TABLE):
                fmt = formats[word.name]
                roomy[word.name] = sized(fmt, fmt.integer_bits + _GUARD_BITS, fmt.fraction_bits)
        return by_key(self.words, roomy)

    def _finished(self, widths: Widths) -> Formats:
        """Settles the integer bits, now that the fraction bits and their noise are known."""
        formats = self._with_widths(widths)
        ranges = self.trials.ranges_with(self._guarded(formats))
        observed = {
            word.name: observed_scaling(word, formats[word.name], ranges, self._margin_bits)
            for word in self.words
        }
        return proven_scaling(self._kernel, self.words, observed, ranges)

    def _cost_per_bit(self, formats: Formats) -> dict[str, float]:
        """Measured over several bits, because real costs rise in steps."""

        def cost_with(name: str, bits: int) -> float:
            return self.cost_of(
                formats | {name: with_width(formats[name], formats[name].width + bits)}
            )

        rises = {
            word.name: cost_with(word.name, _COST_PROBE_BITS)
            - cost_with(word.name, -_COST_PROBE_BITS)
            for word in self._free
        }
        dearest = max((rise for rise in rises.values() if 0 < rise < math.inf), default=1.0)
        return {
            name: max(rise, _LEAST_WEIGHT * dearest) if math.isfinite(rise) else dearest
            for name, rise in rises.items()
        }

    def _builds(self, formats: Formats) -> bool:
        try:
            design_of(self._kernel, self.words, formats).program  # noqa: B018
        except KernelError:
            return False
        return True
