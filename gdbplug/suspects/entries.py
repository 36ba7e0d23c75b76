"""Makes one entry of all that is held against one thing."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

from gdbplug.graph.values import Value
from gdbplug.rules.syntax.spelling import name_text, value_text
from gdbplug.suspects.accusation import Accusation, Fact, claim_on, setting
from gdbplug.suspects.guesses import same_value
from gdbplug.suspects.lookup import Lookup
from gdbplug.suspects.model import ConvertType, RuleFinding, Suspect, SuspectKind, SwapValues
from gdbplug.suspects.phrases import first_few
from gdbplug.suspects.selection import Candidate, Charge, likelihood

# The share of the evidence that an expected value needs, where the rules expect different ones.
_CLEAR_MAJORITY = 0.6


def claim_of(charges: Sequence[Charge]) -> Suspect:
    """The most telling claim, with the value that most of the evidence expects."""
    if len(charges) == 1:
        return charges[0].accusation.claim
    tied = all(charge.accusation.claim.tied for charge in charges)
    claim = max(charges, key=_tellingness).accusation.claim
    if claim.key is None:
        return claim if claim.tied == tied else claim._replace(tied=tied)
    expected, correction = _expected(charges, tied), claim.correction
    if isinstance(correction, SwapValues) and (expected is None or _same(expected, correction.other_value)):
        return claim
    if not (isinstance(correction, ConvertType) and _same(expected, correction.value)):
        correction = setting(expected, tied)
    if claim.kind is SuspectKind.ORDER and expected is not None:
        claim = claim._replace(kind=SuspectKind.VALUE)
    problem = claim.problem if expected is None else ""
    if expected is None and claim.expected is not None:  # the rules expect different values
        values = (charge.accusation.claim.expected for charge in charges)
        choices = sorted({value_text(value) for value in values if value is not None})
        claim = claim._replace(wanted=first_few(choices, len(choices), "or"))
    return claim._replace(expected=expected, correction=correction, tied=tied, problem=problem)


def _tellingness(charge: Charge) -> tuple[float, ...]:
    claim = charge.accusation.claim
    return (
        claim.kind is SuspectKind.TYPE,  # a wrong type fails every other test too
        claim.correction is not None,
        not claim.tied,
        claim.kind is not SuspectKind.ORDER,
        bool(claim.wanted),
        len(claim.duplicates),
        charge.weight,
    )


def _expected(charges: Sequence[Charge], tied: bool) -> Value:
    votes: dict[Hashable, list[float]] = defaultdict(list)
    values: dict[Hashable, Value] = {}
    for charge in charges:
        value = charge.accusation.claim.expected
        value = charge.accusation.suggests if value is None and not tied else value
        if value is not None:
            values.setdefault(same_value(value), value)
            votes[same_value(value)].append(charge.weight)
    # Squares let one sure rule outweigh a few doubtful ones.
    totals = {each: sum(weight**2 for weight in weights) for each, weights in votes.items()}
    best = max(totals, key=totals.__getitem__, default=None)
    return values[best] if totals and totals[best] >= _CLEAR_MAJORITY * sum(totals.values()) else None


def _same(one: Value, other: Value) -> bool:
    return same_value(one) == same_value(other)


def entries_of(candidates: Sequence[Candidate], lookup: Lookup) -> list[Suspect]:
    entries: list[Suspect] = []
    undecided: dict[int, list[Candidate]] = defaultdict(list)
    by_link: dict[tuple[str, Fact], list[Candidate]] = defaultdict(list)
    for each in candidates:
        if len(each.charges) == 1 and not each.tied and not each.charges[0].accusation.through:
            entries.append(_entry(each))
            continue
        accusations = [charge.accusation for charge in each.standing_charges]
        if each.tied and all(accusation.if_tied for accusation in accusations):
            undecided[id(accusations[0].if_tied)].append(each)
        elif link := _only_link(accusations):
            by_link[accusations[0].fact.node, link].append(each)
        else:
            entries.append(_entry(each))
    for rivals in undecided.values():
        charges = rivals[0].standing_charges
        shared = charges[0].accusation.if_tied
        assert shared is not None
        score = likelihood([charge.weight / charge.accusation.certainty for charge in charges])
        entries.append(shared._replace(score=score, findings=_findings(rivals)))
    return entries + _with_wrong_ends(by_link, lookup)


def _entry(candidate: Candidate) -> Suspect:
    if len(candidate.charges) == 1 and not candidate.explains:  # as most are
        [charge] = candidate.charges
        findings: tuple[RuleFinding, ...] = (RuleFinding(charge.rule, charge.accusation.finding),)
        return charge.accusation.claim._replace(score=candidate.belief, findings=findings)
    charges = candidate.standing_charges
    claim, findings = claim_of(charges), _findings([candidate])
    if candidate.tied:
        score = max(charge.weight / charge.accusation.certainty for charge in charges) / 2
        score = min(round(score, 3), likelihood([charge.weight for charge in charges]))
        correction = claim.correction if claim.duplicates else None
        return claim._replace(tied=True, correction=correction, score=score, findings=findings)
    # The members of a set of duplicates keep one score, and so stand together.
    explained = (it.weight / 2 for _, it in candidate.explains if it.struck_out and not claim.duplicates)
    score = likelihood([*(charge.weight for charge in charges), *explained])
    return claim._replace(score=score, findings=findings)


def _findings(candidates: Sequence[Candidate]) -> tuple[RuleFinding, ...]:
    own = sorted((it for each in candidates for it in each.standing_charges), key=lambda it: -it.weight)
    explained = [charge for each in candidates for _, charge in each.explains if charge.struck_out]
    by_finding = {id(charge.accusation.finding): charge for charge in (*own, *explained)}
    return tuple(RuleFinding(charge.rule, charge.accusation.finding) for charge in by_finding.values())


def _only_link(accusations: Iterable[Accusation]) -> Fact | None:
    links = {each.through if each.claim.kind is SuspectKind.VALUE else None for each in accusations}
    return links.pop() if len(links) == 1 else None


def _with_wrong_ends(by_link: dict[tuple[str, Fact], list[Candidate]], lookup: Lookup) -> list[Suspect]:
    """Several values that are all wrong for one neighbour are more likely right, and the neighbour wrong."""
    several = [(node, link) for (node, link), values in by_link.items() if len(values) > 1]
    nodes, types = {node for node, _ in several}, {str(link.name) for _, link in several}
    links = {Fact.of_link(link): link for link in lookup.links(nodes, types)} if several else {}
    entries: list[Suspect] = []
    accused: dict[Fact, list[Candidate]] = defaultdict(list)
    for (_, fact), values in by_link.items():
        if fact in links:
            accused[fact] += values
        else:
            entries += map(_entry, values)
    for fact, values in accused.items():
        if len(values) == 1:
            entries.append(_entry(values[0]))
            continue
        keys = sorted({name_text(str(each.charges[0].accusation.claim.key)) for each in values})
        claim = claim_on(links[fact], SuspectKind.WRONG_END, f"does not fit {first_few(keys, len(keys))}")
        score = likelihood([charge.weight for each in values for charge in each.standing_charges])
        entries.append(claim._replace(score=score, findings=_findings(values)))
    return entries
