"""A comparison of one job, judged against the user's limits and put into words and rows."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property

from bittrue.models import Job
from bittrue_support.errors import listing
from fixed_point import Comparison, Tolerance, compare
from fixed_point.analysis.cancellation import DUST
from fixed_point.analysis.comparison import SignalAccuracy
from fixed_point.tolerance import limited_outputs

SIGNAL_HEADER = (
    *("Signal", "Role", "Format", "From", "To", "Headroom (bits)", "Overflows"),
    *("Max error", "RMS error", "SQNR (dB)"),
)


SUMMARY_HEADER = (
    *("Model", "Steps", "Overflows", "Stalls", "Least SQNR (dB)"),
    *("Metric", "Float", "Fixed", "Result"),
)
_GIVEN_ROLES = ("constant", "parameter", "table")
_LIMITED = {  # A field of both Tolerance and SignalAccuracy, its words, and 1 if less is better.
    "max_error": ("a largest error", 1),
    "rms_error": ("an RMS error", 1),
    "sqnr_db": ("an SQNR in dB", -1),
}


@dataclass(frozen=True)
class Limits:
    """`strict` allows no overflow and no stall anywhere."""

    tolerance: Tolerance | None = None
    strict: bool = False


@dataclass(frozen=True)
class Findings:
    job: Job
    limits: Limits

    @cached_property
    def comparison(self) -> Comparison:
        return compare(self.job.design, self.job.scenario)

    @cached_property
    def outputs(self) -> list[SignalAccuracy]:
        return [self.comparison.signals[each.key] for each in self.job.design.graph.outputs]

    @cached_property
    def metrics(self) -> dict[str, dict[str, float]]:
        """The estimator's own scores, for "float" and for "fixed"."""
        runs = {"float": self.comparison.float_outputs, "fixed": self.comparison.fixed_outputs}
        return {on: self.job.model.score(self.job.scenario, each) for on, each in runs.items()}

    @property
    def worst_output(self) -> SignalAccuracy:
        return min(self.outputs, key=lambda each: (not math.isnan(each.sqnr_db), each.sqnr_db))

    @cached_property
    def faults(self) -> list[str]:
        """Overflows and stalls."""
        return self._counted("overflows", "Out of range") + list(map(str, self.comparison.stalls))

    @property
    def warnings(self) -> list[str]:
        lost = [
            each.name
            for each in self.comparison.signals.values()
            if each.low == each.high == 0 and each.max_error > DUST and each.role in _GIVEN_ROLES
        ]
        zero = [f"Rounded to zero: {listing(lost)}."] if lost else []
        return self.faults + zero + self._counted("undefined", "Divided by zero or had no root")

    @cached_property
    def failures(self) -> list[str]:
        failures = list(self.faults) if self.limits.strict else []
        for field, name, limit in self.limits.tolerance.limits if self.limits.tolerance else ():
            words, sign = _LIMITED[field]
            outputs = [self.outputs[at] for at in limited_outputs(self.job.design.graph, name)]
            failures += [
                f"{each.name} has {words} of {getattr(each, field):.4g}; limit {limit:g}."
                for each in outputs
                if not sign * getattr(each, field) <= sign * limit
            ]
        return failures

    @property
    def verdict(self) -> str:
        if self.failures:
            return self.failures[0]
        worst, steps = self.worst_output, f"{self.comparison.steps:,} steps"
        if all(each.max_error == 0 for each in self.outputs):
            closeness = f"Fixed equals float on all {steps}"
        else:
            closeness = (
                f"Over {steps}, fixed is within {worst.max_error:.3g} of float on {worst.name}, "
                f"the output with the least SQNR ({worst.sqnr_db:.1f} dB)"
            )
        trouble = [
            f"{count:,} {word}{'s' * (count > 1)}"
            for word, count in (
                ("overflow", self.comparison.overflows),
                ("stalled state", len(self.comparison.stalls)),
            )
            if count
        ]
        return f"{closeness}, with {' and '.join(trouble) or 'no overflow'}."

    def signal_rows(self) -> list[list[object]]:
        return [
            [
                *(each.name, each.role.value, str(each.format), each.low, each.high),
                None if each.headroom_bits is None else round(each.headroom_bits, 1),
                *(each.overflows, each.max_error, each.rms_error, round(each.sqnr_db, 1)),
            ]
            for each in self.comparison.signals.values()
        ]

    def summary_row(self) -> list[object]:
        metric = next(iter(self.metric_rows()), [None] * 3)
        counts = (self.comparison.steps, self.comparison.overflows, len(self.comparison.stalls))
        verdict = "FAILED" if self.failures else "passed"
        return [self.job.name, *counts, round(self.worst_output.sqnr_db, 1), *metric, verdict]

    def metric_rows(self) -> list[list[object]]:
        exact, fixed = self.metrics["float"], self.metrics["fixed"]
        return [[name, exact[name], fixed[name]] for name in exact if name in fixed]

    def as_json(self) -> dict[str, object]:
        signals = self.comparison.signals.values()
        return {
            "model": self.job.name,
            "steps": self.comparison.steps,
            "passed": not self.failures,
            "failures": self.failures,
            "warnings": self.warnings,
            "overflows": self.comparison.overflows,
            "undefined": self.comparison.undefined,
            "stalls": [asdict(stall) for stall in self.comparison.stalls],
            "metrics": self.metrics,
            "outputs": [each.name for each in self.outputs],
            "signals": {each.name: vars(each) | {"format": str(each.format)} for each in signals},
        }

    def _counted(self, field: str, words: str) -> list[str]:
        counts = {name: getattr(each, field) for name, each in self.comparison.signals.items()}
        found = [f"{name} ({count:,})" for name, count in counts.items() if count]
        return [f"{words}: {listing(found)}."] if found else []
