"""What a sample shows, and the tests that tell it from a coincidence.

A regularity is compared with its best rival: fewer premises, a smaller pattern, or chance. It must leave far
fewer exceptions than the rival, and rest on so many different nodes that luck is no explanation.
"""

from dataclasses import dataclass
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Codes
from gdbplug.graph.catalog import Catalog
from gdbplug.mining.coded_rules import CodedRule
from gdbplug.mining.shapes import PatternTerm

# A rule must leave at most this share of the exceptions that a simpler explanation leaves.
_MOST_EXCEPTIONS_LEFT = 0.25
# In nats. Each premise multiplies the rules that are tried, and so the coincidences.
_LEAST_EVIDENCE, _EVIDENCE_PER_PREMISE = 7.0, 5.0
# A property is optional if more than this share of nodes lacks it.
_MOST_GAPS = 0.01
# What is left of a rule's strength for each premise, and each relationship, after the first.
EXTRA_PREMISE, _EXTRA_RELATIONSHIP = 0.6, 0.75
# Up to this many rules that differ only in their constants are still worth reading.
_SMALL_FAMILY = 8

# A property of the nodes with one set of labels (by its code), or of the relationships of one type.
Field = tuple[int | str, str]


@dataclass(frozen=True, eq=False)
class Regularity:
    coded: CodedRule  # with one conclusion at most
    rate: float  # the confidence in the sample
    evidence: float  # against chance, in nats
    population: float  # about how many nodes or relationships the rule speaks of
    share: float = 1.0  # of all that have the property
    fields: tuple[Field, ...] = ()  # in which the rule would find a wrong value
    family: int = 1  # how many rules differ from it only in their constants, itself included
    # Below 1 if the rule singles out one of many values, or reads a general rule backwards.
    generality: float = 1.0
    examples: tuple[tuple[int, ...], ...] = ()  # for each property of a key, the codes of a few values

    @property
    def concludes_a_constant(self) -> bool:
        return any(not isinstance(each.right, PatternTerm) for each in self.coded.conclusions)

    @property
    def is_direct_agreement(self) -> bool:
        """Whether it says, without conditions, that two properties along one relationship are equal."""
        coded = self.coded
        is_direct = len(coded.shape.edges) == 1 and not coded.premises
        return is_direct and bool(coded.conclusions) and not self.concludes_a_constant

    @property
    def strength(self) -> float:
        """About 1 for a simple, general and certain regularity without exceptions."""
        coded, premises = self.coded, len(self.coded.premises)
        sureness = min(1.0, self.evidence / (2 * least_evidence(premises)))
        few = min(1.0, (_SMALL_FAMILY if coded.conclusions else 1) / self.family) ** 2
        strength = EXTRA_PREMISE ** max(0, premises - 1) * sureness * few * self.generality * self.rate**4
        if coded.conclusions:
            strength *= _EXTRA_RELATIONSHIP ** max(0, len(coded.shape.edges) - 1)
        if self.examples:
            return strength
        # One rule for several labels goes before the rules for each.
        return strength * sqrt(sqrt(self.share)) * (1.1 if coded.shape.wildcards else 1)


class Thresholds(NamedTuple):
    catalog: Catalog
    min_support: int
    min_confidence: float
    max_premises: int
    max_nodes: int

    def is_optional(self, gap_share: float) -> bool:
        return gap_share > min(_MOST_GAPS, 1 - self.min_confidence)


def beats(rate: float, baseline: float) -> bool:
    """Whether the rule says more than a simpler rule, or a very common value, already does."""
    return baseline < 1 and 1 - rate <= _MOST_EXCEPTIONS_LEFT * (1 - baseline)


def evidence_for(rate: float, baseline: float, trials: int, premises: int) -> float:
    """The log-likelihood ratio of `rate` against `baseline`, or 0 if that could be a coincidence."""
    if not beats(rate, baseline):
        return 0.0
    baseline = min(max(baseline, 1 / (trials + 1)), rate * 0.9999)
    per_trial = rate * log(rate / baseline) + (
        (1 - rate) * log((1 - rate) / (1 - baseline)) if rate < 1 else 0
    )
    evidence = trials * per_trial
    return evidence if evidence >= least_evidence(premises) else 0.0


def least_evidence(premises: int) -> float:
    return _LEAST_EVIDENCE + _EVIDENCE_PER_PREMISE * premises


def chance_of_equality(one: Codes, other: Codes) -> float:
    """How often a value picked from one column equals a value picked from the other."""
    codes, counts = np.unique(one[one >= 0], return_counts=True)
    ordered = np.sort(other)
    meetings = counts @ (np.searchsorted(ordered, codes, "right") - np.searchsorted(ordered, codes))
    return float(meetings / max(1, len(one) * len(other)))
