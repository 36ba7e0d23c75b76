"""What a proposer says of the profile, and whether to believe it.

A claim with exceptions has two readings. Either it is a rule and the exceptions are errors, which are rare.
Or it is no rule, and any share of exceptions is as likely as any other. The counts shift the odds between the
two. So one exception in 77 is believed, and one in 9 is not, unless the claim is of a kind that seldom has
fair exceptions.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import wraps
from math import exp, log

from gdbplug.checking.results import RuleResult
from gdbplug.graph.catalog import Catalog
from gdbplug.mining.naming import as_name
from gdbplug.mining.observations import Observations
from gdbplug.mining.options import DEFAULT_ERROR_RATE
from gdbplug.mining.profile.subjects import Subject, is_within, parts_of
from gdbplug.mining.profile.tables import ColumnProfile
from gdbplug.mining.proposals import Proposal
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.rules.syntax.spelling import name_text

# The odds that a kind of claim is a rule, before the counts are seen.
DOUBTFUL, PLAUSIBLE, LIKELY, NEARLY_CERTAIN = 1 / 10, 1 / 4, 2.0, 100.0

# Under the default limit on the error rate, a rule is expected to be broken this often.
_USUAL_ERROR_RATE = 0.005
_FEWEST_FOR_A_RULE_THAT_HOLDS = 5


@dataclass(frozen=True)
class Claim:
    """A rule about a subject, in the words of the rule language. The subject's variable is `n` or `r`."""

    subject: Subject
    says: str  # with the subject's name before it, this names the rule
    require: str
    exceptions: float
    scope: int  # how many were tested, in the graph or in a sample of it
    odds: float
    where: str = ""
    match: str = ""  # by default, the subject alone
    # How many distinct nodes each variable takes. Set only if `exceptions` and `scope` are exact.
    supports: tuple[int, ...] = ()
    name: str = ""  # if the subject's name should not come first


def term(column: ColumnProfile) -> str:
    return f"{'r' if column.subject.is_type else 'n'}.{name_text(column.key)}"


def node(variable: str, label: str) -> str:
    return f"({variable}:{name_text(label)})" if label else f"({variable})"


def arrow(kind: Subject, variable: str = "", *, directed: bool = True) -> str:
    return f"-[{variable}:{name_text(kind.name)}]-{'>' if directed else ''}"


def about_values(
    column: ColumnProfile, says: str, require: str, exceptions: float, odds: float, *, exact: bool = True
) -> Claim:
    """A claim about the values that a property has, which leaves missing ones to another rule."""
    supports = (column.present,) if exact and not column.subject.is_type else ()
    scope, where = column.present if exact else column.sample_size, f"{term(column)} IS NOT NULL"
    return Claim(
        column.subject, f"{column.key} {says}", require, exceptions, scope, odds, where, supports=supports
    )


def dirtiness(observed: Observations) -> float:
    """How many times as many errors as usual the user expects."""
    return max(1.0, observed.options.error_rate_limit / DEFAULT_ERROR_RATE)


def belief(observed: Observations, exceptions: float, scope: int, odds: float) -> float:
    """The probability that a claim with these counts is a rule."""
    if exceptions >= scope or (not exceptions and scope < _FEWEST_FOR_A_RULE_THAT_HOLDS):
        return 0.0
    # A higher limit says that errors are common, and stretches both readings alike.
    stretched = scope * dirtiness(observed)
    expected = stretched * _USUAL_ERROR_RATE
    as_rule = (expected / (1 + expected)) ** exceptions / (1 + expected)
    ratio = odds * as_rule * (stretched + 1)
    return ratio / (1 + ratio)


def is_believed(observed: Observations, exceptions: float, scope: int, odds: float) -> bool:
    return belief(observed, exceptions, scope, odds) > 0.5


def beats_chance(observed: float, by_chance: float) -> bool:
    """Whether something happens so much less often than by chance that a rule must be at work."""
    return 2 * observed < by_chance and _surprise(observed, by_chance) >= 3


def exceeds_chance(observed: float, by_chance: float) -> bool:
    """Whether nearly all of the cases are beyond what chance explains."""
    return observed >= 10 * by_chance and _surprise(observed, by_chance) >= 3


def _surprise(count: float, mean: float) -> float:
    """In nats, by the Chernoff bound on a Poisson tail."""
    return mean - count + (count * log(count / max(mean, exp(-50))) if count else 0)


Claimer = Callable[[Observations], Iterable[Claim]]


def proposer(
    weight: float, precision: float
) -> Callable[[Claimer], Callable[[Observations], Iterator[Proposal]]]:
    """Makes proposals of a function's claims. `precision` is that of a rule in which belief is complete."""

    def decorate(claims_of: Claimer) -> Callable[[Observations], Iterator[Proposal]]:
        @wraps(claims_of)
        def propose(observed: Observations) -> Iterator[Proposal]:
            said: dict[tuple[str, str, str], list[Subject]] = defaultdict(list)
            for claim in claims_of(observed):
                if _is_better_left_to_parts(claim, observed.catalog):
                    continue
                sureness = belief(observed, claim.exceptions, claim.scope, claim.odds)
                earlier = said[claim.says, claim.where, claim.require]
                if sureness > 0.5 and not is_within(claim.subject, earlier, observed.catalog):
                    earlier.append(claim.subject)
                    proposal = _proposal(claim, observed.catalog, weight, precision * sureness)
                    if len(proposal.rule.pattern.nodes) <= observed.options.max_nodes:
                        yield proposal

        return propose

    return decorate


def _is_better_left_to_parts(claim: Claim, catalog: Catalog) -> bool:
    """The few people without a `memberId` may be the staff, so that claim is left to the members."""
    is_doubtful = claim.exceptions and claim.odds < NEARLY_CERTAIN and not claim.where
    return bool(is_doubtful and claim.subject.name and parts_of(claim.subject, catalog))


def _proposal(claim: Claim, catalog: Catalog, weight: float, precision: float) -> Proposal:
    subject = claim.subject
    alone = (
        f"(a){arrow(subject, 'r', directed=catalog.directed)}(b)"
        if subject.is_type
        else node("n", subject.name)
    )
    name = as_name(claim.name or f"{subject.name or 'node'} {claim.says}")
    where = f"WHERE {claim.where}" if claim.where else ""
    rule = parse_rule(f"RULE {name} MATCH {claim.match or alone} {where} REQUIRE {claim.require}")
    known = None
    if claim.supports and not claim.exceptions:
        matches = 0 if rule.negative else claim.scope
        known = RuleResult(rule, matches, support=min(claim.supports), largest_support=max(claim.supports))
    size = log(1 + subject.size) / log(2 + max(catalog.node_count, catalog.relationship_count))
    return Proposal(rule, weight * size, subject.size, precision, known)
