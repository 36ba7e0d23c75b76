"""Chooses the accused things that account for all the accusations.

One thing *explains* an accusation against another if correcting it would end that accusation. A thing with
an accusation that nothing explains must be wrong, so it is listed, and all that it explains is struck out. A
thing whose accusations are all struck out is cleared, and explains nothing any more. That may leave another
accusation unexplained, and so on. What remains are things that explain each other. There the one with the
most evidence wins, and near equals are listed as a tie.

Each accusation and each explanation is visited a fixed number of times.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum

from gdbplug.rules.model import Rule
from gdbplug.suspects.accusation import MOST_RIVALS, Accusation, Fact
from gdbplug.suspects.model import Suspect

# A thing explains no accusation that is this many times as likely as all that is held against it.
_MOST_ODDS = 3
_NEARLY_EQUAL = 0.9


class _Fate(Enum):
    OPEN, LISTED, CLEARED = range(3)


@dataclass(eq=False, slots=True)
class Charge:
    """An accusation, with its weight and its place in the selection."""

    accusation: Accusation
    rule: Rule
    weight: float  # how likely it is right
    explainers: list["Candidate"] = field(default_factory=list)
    open_explainers: int = 0  # those that are not cleared
    struck_out: bool = False


@dataclass(eq=False, slots=True)
class Candidate:
    """One accused thing."""

    charges: list[Charge] = field(default_factory=list)
    explains: list[tuple["Candidate", Charge]] = field(default_factory=list)
    standing: int = 0  # how many of its charges are not struck out
    fate: _Fate = _Fate.OPEN
    tied: bool = False
    belief: float = 0.0  # the likelihood of all its charges

    @property
    def standing_charges(self) -> list[Charge]:
        return [charge for charge in self.charges if not charge.struck_out]


def likelihood(weights: Sequence[float]) -> float:
    """That one of several accusations is right. Rules overlap, so each counts half as much as the one before.

    >>> likelihood([0.5]), likelihood([0.5, 0.8])
    (0.5, 0.85)
    """
    if len(weights) == 1:
        return round(weights[0], 3)
    doubt = 1.0
    for rank, weight in enumerate(sorted(weights, reverse=True)[:8]):
        doubt *= 1 - weight / 2**rank
    return round(1 - doubt, 3)


def select(charges: Iterable[Charge], claim_of: Callable[[Sequence[Charge]], Suspect]) -> list[Candidate]:
    """The things to list. `claim_of` says what correction some charges against one thing call for."""
    by_thing: dict[Hashable, Candidate] = defaultdict(Candidate)
    for charge in charges:
        by_thing[charge.accusation.thing].charges.append(charge)
    candidates = list(by_thing.values())
    _find_explanations(candidates, claim_of)
    _settle([each for each in candidates if any(not charge.explainers for charge in each.charges)])
    undecided = [each for each in candidates if each.fate is _Fate.OPEN]
    evidence = {each: _evidence(each) for each in undecided}
    for best in sorted(undecided, key=lambda each: (_is_outranked(each), -evidence[each])):
        if best.fate is _Fate.OPEN:
            equals = [it for it in _rivals(best) if evidence[it] >= _NEARLY_EQUAL * evidence[best]]
            for each in (best, *equals):
                each.tied = bool(equals)
            _settle([best, *equals])
    return [each for each in candidates if each.fate is _Fate.LISTED]


def _find_explanations(
    candidates: Sequence[Candidate], claim_of: Callable[[Sequence[Charge]], Suspect]
) -> None:
    correcting: dict[Fact, list[Candidate]] = defaultdict(list)
    for each in candidates:
        each.standing = len(each.charges)
        each.belief = likelihood([charge.weight for charge in each.charges])
        correcting[each.charges[0].accusation.fact].append(each)
        for charge in each.charges:
            for fact in charge.accusation.also_corrects:
                correcting[fact].append(each)
    claims: dict[Candidate, Suspect] = {}
    for accused in candidates:
        for charge in accused.charges:
            fact, survives = charge.accusation.fact, charge.accusation.survives
            grounds = [it for it in charge.accusation.grounds if it in correcting and it != fact]
            if not grounds and len(correcting[fact]) == 1:
                continue
            # Parallel relationships share their facts, and any number of them may be accused.
            others = (it for ground in (fact, *grounds) for it in correcting[ground][:MOST_RIVALS])
            for other in dict.fromkeys(others):
                if other.charges[0].accusation.fact == fact or other.belief * _MOST_ODDS < charge.weight:
                    continue
                if survives and other not in claims:
                    claims[other] = claim_of(other.charges)
                if not (survives and survives(claims[other])):
                    charge.explainers.append(other)
                    other.explains.append((accused, charge))
            charge.open_explainers = len(charge.explainers)


def _settle(listed: list[Candidate]) -> None:
    """Lists these, and follows that through. It goes in rounds, so that their order makes no difference."""
    while listed:
        for each in listed:
            each.fate = _Fate.LISTED
        cleared = []
        for each in listed:
            for accused, charge in each.explains:
                if charge.struck_out or (each.tied and charge.accusation.claim.tied):
                    continue
                if accused.fate is _Fate.LISTED and (accused.tied or accused.standing == 1):
                    continue
                charge.struck_out = True
                accused.standing -= 1
                if not accused.standing:
                    accused.fate = _Fate.CLEARED
                    cleared.append(accused)
        unexplained: dict[Candidate, None] = {}
        for accused, charge in (pair for each in cleared for pair in each.explains):
            charge.open_explainers -= 1
            if not (charge.open_explainers or charge.struck_out) and accused.fate is _Fate.OPEN:
                unexplained[accused] = None
        listed = list(unexplained)


def _evidence(candidate: Candidate) -> float:
    """What is held against it counts twice as much as what it would account for."""
    explained = (charge.weight for _, charge in candidate.explains if not charge.struck_out)
    return round(2 * sum(charge.weight for charge in candidate.standing_charges) + sum(explained), 6)


def _is_outranked(candidate: Candidate) -> bool:
    """Whether each of its charges may yet be explained by something that it does not explain in turn."""
    explained = {accused for accused, _ in candidate.explains}
    return all(
        any(other.fate is _Fate.OPEN and other not in explained for other in charge.explainers)
        for charge in candidate.standing_charges
    )


def _rivals(candidate: Candidate) -> list[Candidate]:
    """Those that would account for all that is held against it, as it would for them."""
    first, *rest = candidate.standing_charges
    return [
        other
        for other in first.explainers
        if other.fate is _Fate.OPEN
        and all(other in charge.explainers for charge in rest)
        and all(candidate in charge.explainers for charge in other.standing_charges)
    ]
