"""The labels of a node, and those at the two ends of a relationship.

A relationship with the wrong labels at its ends is reversed if all rules of its type would take it the other
way round. Otherwise one end has lost a label, if it has none or other nodes have its labels and that one too.
Otherwise the relationship goes to the wrong node.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

from gdbplug.checking.results import Finding
from gdbplug.graph.captions import NodeRef
from gdbplug.rules.english.grammar import with_article
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.spelling import name_text
from gdbplug.suspects.accusation import Accusation, Aspect, Breach, Fact, claim_on
from gdbplug.suspects.grounds import Grounds
from gdbplug.suspects.lookup import FetchedRelationship
from gdbplug.suspects.model import AddLabel, Reverse, Suspect, SuspectKind
from gdbplug.suspects.phrases import first_few
from gdbplug.suspects.trial import holds_for_labels, reads_only_labels

Labels = tuple[str, ...]


def accuse_nodes(breach: Breach) -> list[Accusation] | None:
    condition = breach.condition
    if not reads_only_labels(condition) or len(condition.variables) != 1:
        return None
    [variable], grounds, accusations = condition.variables, Grounds(breach), []
    for finding in breach.findings:
        for node in {each.node for each in finding.suspects if each.node.id == finding.witness[variable]}:
            mending = [
                label
                for label in _labels_in([condition])
                if holds_for_labels(condition, {variable: (*node.labels, label)})
            ]
            claim = _lacking(node, mending)
            if node.labels and not mending:
                claim = claim._replace(
                    problem=str(condition.trait(negated=True) or f"breaks {finding.fails}")
                )
            accusations.append(
                Accusation(finding, Fact(Aspect.LABELS, node.id), claim, 1, grounds.of_witness(finding))
            )
    return accusations


def accuse_ends(breach: Breach) -> list[Accusation] | None:
    if not _is_about_ends(breach.rule) or not breach.lookup.directed:
        return None
    [pattern_link] = breach.rule.pattern.relationships
    ends, at = (pattern_link.source, pattern_link.target), defaultdict(list)
    # A finding stands for all relationships of the node that it blames, or else for those of its witness.
    blamed = [end for end in ends if end in breach.condition.variables] or ends
    nodes = {finding.witness[blamed[0]] for finding in breach.findings}
    for link in breach.lookup.links(nodes, pattern_link.types):
        ids = dict(zip(ends, (link.source.id, link.target.id), strict=True))
        at[tuple(ids[end] for end in blamed)].append(link)
        if len(blamed) == 1:
            at[link.source.id, link.target.id].append(link)
    judge, allows = _Judge(breach), cache(partial(_allows, breach.rule))
    return [
        accusation
        for finding in breach.findings
        for link in at[tuple(finding.witness[end] for end in (ends if finding.suspects[0].end else blamed))]
        if not allows(link.source.labels, link.target.labels)
        for accusation in judge.accusations(finding, link)
    ]


def _is_about_ends(rule: Rule) -> bool:
    links = rule.pattern.relationships
    if len(links) != 1 or len(rule.pattern.nodes) != 2 or links[0].source == links[0].target:
        return False
    return links[0].directed and all(map(reads_only_labels, rule.conditions))


def _allows(rule: Rule, source: Labels, target: Labels) -> bool:
    [link] = rule.pattern.relationships
    labels = {link.source: source, link.target: target}
    matched = all(node.labels.issubset(labels[node.name]) for node in rule.pattern.nodes)
    if not (matched and all(holds_for_labels(premise, labels) for premise in rule.premises)):
        return True
    return all(holds_for_labels(conclusion, labels) for conclusion in rule.conclusions)


@dataclass(frozen=True)
class _Verdict:
    reversed: bool
    mending: tuple[Sequence[str], ...]  # for each end, the labels of which any one would satisfy all rules
    lost: tuple[bool, ...]  # for each end, whether it seems to have lost a label


class _Judge:
    def __init__(self, breach: Breach) -> None:
        self._breach = breach
        self._rules = [rule for rule in breach.all_rules if _is_about_ends(rule)]
        self._verdict = cache(self._weigh)
        [link] = breach.rule.pattern.relationships
        self._variables = link.source, link.target

    def accusations(self, finding: Finding, link: FetchedRelationship) -> Iterator[Accusation]:
        verdict = self._verdict(link.type, link.source.labels, link.target.labels)
        fact, ends = Fact.of_link(link), (link.source, link.target)
        if verdict.reversed:
            claim = claim_on(link, SuspectKind.REVERSED, "points the wrong way")
            yield Accusation(finding, fact, claim._replace(correction=Reverse()))
        elif any(verdict.lost):
            for node, mending, lost in zip(ends, verdict.mending, verdict.lost, strict=True):
                if lost:
                    yield Accusation(finding, Fact(Aspect.LABELS, node.id), _lacking(node, mending))
        else:
            sides = [side for side in (0, 1) if verdict.mending[side]]
            problem = "joins labels that it should not"
            if len(sides) == 1:
                wanted = with_article(_choice(verdict.mending[sides[0]]))
                problem = f"should {('start', 'end')[sides[0]]} at {wanted}"
            grounds = [Fact(Aspect.LABELS, node.id) for node in ends]
            yield Accusation(finding, fact, claim_on(link, SuspectKind.WRONG_END, problem), 1, grounds)

    def _weigh(self, type_name: str, source: Labels, target: Labels) -> _Verdict:
        rules = [
            rule
            for rule in self._rules
            if (rule.pattern.relationships[0].types or {type_name}) >= {type_name}
        ]

        def allowed(start: Labels, end: Labels) -> bool:
            return all(_allows(rule, start, end) for rule in rules)

        named = _labels_in([conclusion for rule in rules for conclusion in rule.conclusions])
        mending = (
            [label for label in named if allowed((*source, label), target)],
            [label for label in named if allowed(source, (*target, label))],
        )
        # Turning it round must be needed at both ends, or a rule about one end alone would always allow it.
        turned = allowed(target, source) and not allowed(target, target) and not allowed(source, source)
        asked = self._breach.condition.variables
        lost = tuple(
            any(self._breach.lookup.has_nodes_with(frozenset({*labels, label})) for label in choices)
            if labels
            else bool(choices) or variable in asked
            for labels, choices, variable in zip((source, target), mending, self._variables, strict=True)
        )
        return _Verdict(turned, mending, lost)


def _labels_in(conditions: Collection[Expression]) -> list[str]:
    return sorted({label for each in conditions for label in each.footprint(frozenset()).labels})


def _lacking(node: NodeRef, mending: Sequence[str]) -> Suspect:
    return Suspect(
        SuspectKind.LABEL,
        node,
        correction=AddLabel(mending[0]) if len(mending) == 1 else None,
        problem="lacks a label" if node.labels else "has no label",
        wanted=_choice(mending) if mending else "",
    )


def _choice(labels: Sequence[str]) -> str:
    return first_few(map(name_text, labels), len(labels), "or")
