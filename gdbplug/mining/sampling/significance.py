"""The tests that tell a rule from a coincidence.

A rule is compared with its best rival: fewer premises, a smaller pattern, or chance. It must leave far fewer
exceptions than the rival, and rest on so many different nodes that luck is no explanation.
"""

from dataclasses import dataclass
from functools import cached_property
from math import log, sqrt
from typing import Any

from gdbplug.graph.arrays import Codes
from gdbplug.graph.catalog import Catalog
from gdbplug.mining.options import MiningOptions
from gdbplug.mining.sampling.counting import equal_pairs
from gdbplug.mining.shapes import PatternShape

# A rule must leave at most this share of the exceptions that its rival leaves.
_MOST_EXCEPTIONS_LEFT = 0.25
# In nats. Each premise multiplies the rules that are tried, and so the coincidences.
_LEAST_EVIDENCE, _EVIDENCE_PER_PREMISE = 7.0, 5.0
# A property is optional if more than this share of nodes lacks it.
_MOST_GAPS = 0.01
# What holds in this share of a sample's rows follows from its premises, and further ones are not tried.
_NEARLY_ALWAYS = 0.9
_LEAST_DIRECT_RATE = 0.7


@dataclass(frozen=True)
class Thresholds:
    catalog: Catalog
    options: MiningOptions
    min_support: int

    @cached_property
    def least_rate(self) -> float:
        """The share of a sample's rows in which a rule must hold. A pair fails if either node is wrong."""
        options = self.options
        return options.min_confidence or min(_NEARLY_ALWAYS, (1 - options.error_rate_limit) ** 2)

    @cached_property
    def settled_rate(self) -> float:
        return max(_NEARLY_ALWAYS, self.least_rate)

    def least_plain_rate(self, shape: PatternShape) -> float:
        """For a rule without premises. One wrong hub can spoil many rows, as can what a guard shuts out."""
        is_direct = len(shape.edges) <= 1 and self.options.min_confidence is None
        return min(self.least_rate, _LEAST_DIRECT_RATE if is_direct else 1)

    def most_exceptions_left(self, is_simple: bool) -> float:
        """In data that is known to be dirty even a true rule leaves many. Only simple ones are let off."""
        extra = sqrt(self.options.extra_error_rate) if is_simple else 0
        return _MOST_EXCEPTIONS_LEFT + (1 - _MOST_EXCEPTIONS_LEFT) * extra

    def is_optional(self, gap_share: float) -> bool:
        return gap_share > min(_MOST_GAPS, 1 - self.least_rate, self.options.error_rate_limit)


def beats(rate: Any, rival: Any, most_left: float = _MOST_EXCEPTIONS_LEFT) -> Any:
    """Whether the rule says much more than a simpler one, or a very common value, does. Takes arrays too."""
    return (rival < 1) & (1 - rate <= most_left * (1 - rival))


def evidence_for(rate: float, rival: float, trials: int, premises: int) -> float:
    """The log-likelihood ratio of `rate` against the lower rate `rival`, or 0 if that could be luck."""
    rival = min(max(rival, 1 / (trials + 1)), rate * 0.9999)
    per_trial = rate * log(rate / rival) + ((1 - rate) * log((1 - rate) / (1 - rival)) if rate < 1 else 0)
    evidence = trials * per_trial
    return evidence if evidence >= least_evidence(premises) else 0.0


def least_evidence(premises: int) -> float:
    return _LEAST_EVIDENCE + _EVIDENCE_PER_PREMISE * premises


def chance_of_equality(one: Codes, other: Codes) -> float:
    """How often a value picked from one column equals a value picked from the other."""
    return equal_pairs(one, other) / max(1, len(one) * len(other))
