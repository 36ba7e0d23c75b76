"""What a sample shows: a rule in coded form, and the figures by which it is weighed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gdbplug.mining.coded_rules import CodedRule
from gdbplug.mining.sampling.significance import least_evidence
from gdbplug.mining.shapes import Equality, PatternTerm

# What is left of a rule's strength for each premise, and each relationship, after the first.
EXTRA_PREMISE, _EXTRA_RELATIONSHIP = 0.6, 0.75
# Up to this many rules that differ only in their constants are still worth reading.
_SMALL_FAMILY = 8
_FIRM_ERROR_RATE, _NEARLY_ALL = 0.01, 0.8

# A property of the nodes with one set of labels (by its code), or of the relationships of one type.
Field = tuple[int | str, str]


@dataclass(frozen=True, eq=False)
class Regularity:
    coded: CodedRule  # with one conclusion at most
    evidence: float  # against chance, in nats
    population: float  # about how many nodes or relationships the rule tests
    error_rate: float = 0.0  # the share of those that it would blame
    # The fields in which the rule finds a wrong value, each with the share of its values that it tests.
    tested: Mapping[Field, float] = field(default_factory=dict)
    # The same for the properties that a dependency groups by. A wrong value there shows only indirectly.
    determinants: Mapping[Field, float] = field(default_factory=dict)
    compares_peers: bool = False  # it says that like nodes, in groups, agree with each other
    group_size: float = 0.0  # of a dependency: how many nodes share their determining values, on average
    # Of a constant with one alternative: the literals that must not meet, whichever of them is concluded.
    forbidden: frozenset[Equality] = frozenset()
    family: int = 1  # how many rules differ from it only in their constants, itself included
    # Below 1 if the rule singles out one of many values, or reads a general rule backwards.
    generality: float = 1.0

    @property
    def concludes_a_constant(self) -> bool:
        return any(not isinstance(each.right, PatternTerm) for each in self.coded.conclusions)

    @property
    def is_plain_agreement(self) -> bool:
        """Whether it says, without conditions, that two properties of a connected pattern are equal."""
        return not self.coded.premises and bool(self.coded.conclusions) and not self.concludes_a_constant

    @property
    def is_direct_agreement(self) -> bool:
        return self.is_plain_agreement and len(self.coded.shape.edges) == 1

    @property
    def settled_fields(self) -> list[Field]:
        """Those that it tests so well that a rule with more conditions would add nothing."""
        is_firm = self.error_rate <= _FIRM_ERROR_RATE and self.sureness == 1
        return [field for field, share in self.tested.items() if is_firm and share >= _NEARLY_ALL]

    @property
    def sureness(self) -> float:
        return min(1.0, self.evidence / (2 * least_evidence(len(self.coded.premises)))) ** 2

    @property
    def strength(self) -> float:
        """About 1 for a simple, general and certain regularity."""
        coded, premises = self.coded, len(self.coded.premises)
        few = min(1.0, (_SMALL_FAMILY if coded.conclusions else 1) / self.family) ** 2
        strength = EXTRA_PREMISE ** max(0, premises - 1) * self.sureness * few * self.generality
        if not coded.conclusions:
            return strength
        strength *= _EXTRA_RELATIONSHIP ** (max(0, len(coded.shape.edges) - 1) + len(coded.unless))
        # A constant is about a few nodes by its nature. Other rules that are so narrow are mostly accidents.
        strength *= float(max(self.tested.values()) ** (0.25 if self.concludes_a_constant else 0.5))
        # One rule for several labels goes before the rules for each.
        return strength * (1.1 if coded.shape.wildcards else 1)
