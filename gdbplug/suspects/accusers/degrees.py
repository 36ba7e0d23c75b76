"""How many relationships of some kind a node has, or two nodes have between them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from gdbplug.checking.results import Finding
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.captions import NodeRef
from gdbplug.rules.english.grammar import listed, with_article
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.logic import Not, Or
from gdbplug.rules.expressions.subqueries import Count, Exists, Step
from gdbplug.rules.expressions.terms import Constant
from gdbplug.rules.syntax.spelling import name_text
from gdbplug.suspects.accusation import MOST_RIVALS, Accusation, Aspect, Breach, Fact, claim_on
from gdbplug.suspects.grounds import Grounds, unless_merged
from gdbplug.suspects.lookup import FetchedRelationship
from gdbplug.suspects.model import DeleteParallel, Suspect, SuspectKind
from gdbplug.suspects.phrases import first_few
from gdbplug.suspects.trial import holds_for_labels, reads_only_labels

_TOWARD = {Direction.OUT: "to", Direction.IN: "from", Direction.BOTH: "with"}
_ADJECTIVES = {Direction.OUT: "outgoing", Direction.IN: "incoming", Direction.BOTH: ""}
_NUMBERS = {0: "no", 1: "one"}
_AMOUNTS = {Operator.EQ: "", Operator.LT: "fewer than", Operator.GT: "more than"}


@dataclass(frozen=True)
class _Bound:
    step: Step
    operator: Operator
    number: int
    far_tests: Sequence[Expression] = ()  # of the labels at the step's end

    def allows(self, count: int) -> bool:
        return bool(self.operator.test(count, self.number))

    def wants_more_than(self, count: int) -> bool:
        return count < self.number or (count == self.number and self.allows(count + 1))

    @property
    def words(self) -> str:
        return f"{_AMOUNTS.get(self.operator, self.operator.words)} {self.number:,}".lstrip()


def accuse(breach: Breach) -> list[Accusation] | None:
    bound = _stated_bound(breach) or _bound_by_shape(breach)
    if bound is None:
        return None
    links = breach.lookup.links(
        {finding.witness[bound.step.start] for finding in breach.findings}, bound.step.relationship.types
    )
    judge = _Judge(breach, bound, links)
    return [accusation for finding in breach.findings for accusation in judge.accusations(finding)]


def _stated_bound(breach: Breach) -> _Bound | None:
    condition, negated = breach.condition, False
    if isinstance(condition, Not):
        condition, negated = condition.operand, True
    match condition:
        case Exists() as query:
            operator, number = Operator.GT, 0
        case Comparison(Count() as query, operator, Constant(int() as number)):
            pass
        case _:
            return None
    step = query.step
    if step is None or step.relationship.length or step.start not in breach.findings[0].witness:
        return None
    if not all(reads_only_labels(each) and each.variables == (step.end.name,) for each in query.conditions):
        return None
    if step.end.name in query.local:  # its name may also be that of an outer variable
        step = step._replace(end=replace(step.end, name=f" {step.end.name}"))
    tests = [each.renamed({each.variables[0]: step.end.name}) for each in query.conditions]
    return _Bound(step, operator.opposite if negated else operator, number, tests)


def _bound_by_shape(breach: Breach) -> _Bound | None:
    """Two like arms from one node, or two like relationships between two, under `REQUIRE false`."""
    pattern = breach.rule.pattern
    if not breach.rule.negative or breach.premises or len(pattern.relationships) != 2:
        return None
    (one, other), nodes = pattern.relationships, {node.name: node for node in pattern.nodes}
    if (one.types, one.directed) != (other.types, other.directed) or one.source == one.target:
        return None
    if one.source == other.source:
        start, ends, direction = one.source, (one.target, other.target), Direction.OUT
    elif one.target == other.target:
        start, ends, direction = one.target, (one.source, other.source), Direction.IN
    else:
        return None
    if nodes[ends[0]].labels != nodes[ends[1]].labels or set(nodes) != {start, *ends}:
        return None
    end = nodes[ends[0]] if ends[0] == ends[1] else replace(nodes[ends[0]], name=" ")
    return _Bound(Step(start, one, direction if one.directed else Direction.BOTH, end), Operator.LE, 1)


class _Judge:
    def __init__(self, breach: Breach, bound: _Bound, links: Sequence[FetchedRelationship]) -> None:
        self._bound, self._step, self._grounds = bound, bound.step, Grounds(breach)
        self._direction = bound.step.direction if breach.lookup.directed else Direction.BOTH
        self._type = bound.step.relationship.type
        self._types = listed(sorted(map(name_text, bound.step.relationship.types)), "or")
        self._degree = f"{self._direction.value} {self._types}"
        self._at: dict[str, list[FetchedRelationship]] = defaultdict(list)
        self._between: dict[tuple[str, str], list[FetchedRelationship]] = defaultdict(list)
        for link in links:
            for near, far in {(link.source.id, link.target.id), (link.target.id, link.source.id)}:
                self._at[near].append(link)
                self._between[near, far].append(link)

    def accusations(self, finding: Finding) -> Iterator[Accusation]:
        node_id, partner = finding.witness[self._step.start], finding.witness.get(self._step.end.name)
        around = self._at[node_id] if partner is None else self._between[node_id, partner]
        counted = [link for link in around if self._counts(link, node_id)]
        known = [end for link in around[:1] for end in (link.source, link.target)]
        known += [end for each in finding.suspects[:2] for end in (each.node, each.end) if end]
        node = next((each for each in known if each.id == node_id), None)
        if node is None or self._bound.allows(len(counted)):  # the graph has changed since
            return
        if self._bound.wants_more_than(len(counted)):
            far = next((each for each in known if each.id == partner), None)
            if far or partner is None:
                yield self._too_few(finding, node, far, around, len(counted))
        elif self._bound.allows(len(pairs := Counter(map(Fact.of_link, counted)))):
            for fact, link in {Fact.of_link(link): link for link in counted}.items():
                if pairs[fact] > 1:
                    problem = f"is there {pairs[fact]:,} times"
                    claim = claim_on(link, SuspectKind.PARALLEL, problem)._replace(
                        correction=DeleteParallel()
                    )
                    yield Accusation(finding, fact, claim)
        else:
            yield from self._too_many(finding, node, counted)

    def _counts(self, link: FetchedRelationship, node_id: str) -> bool:
        near = link.source if self._direction is Direction.OUT else link.target
        if self._direction is not Direction.BOTH and near.id != node_id:
            return False
        labels = {self._step.end.name: _far_end(link, node_id).labels}
        return self._step.end.labels.issubset(labels[self._step.end.name]) and all(
            holds_for_labels(test, labels) for test in self._bound.far_tests
        )

    def _too_few(
        self,
        finding: Finding,
        node: NodeRef,
        partner: NodeRef | None,
        around: Sequence[FetchedRelationship],
        count: int,
    ) -> Accusation:
        """A relationship may be there but fail to count, or have gone to a duplicate of the node."""
        grounds = [Fact(Aspect.IDENTITY, node.id), *self._grounds.of_witness(finding)]
        for link in around:
            if not self._counts(link, node.id):
                grounds += [Fact.of_link(link), Fact(Aspect.LABELS, _far_end(link, node.id).id)]
        claim = Suspect(
            SuspectKind.MISSING_RELATIONSHIP,
            node,
            relationship_type=self._type,
            problem=f"has {self._shortage(count, partner)}",
            wanted=self._bound.words if count else "",
        )
        name = f"{self._degree} {sorted(self._step.end.labels)}"
        return Accusation(
            finding, Fact(Aspect.DEGREE, node.id, name, partner.id if partner else None), claim, 1, grounds
        )

    def _too_many(
        self, finding: Finding, node: NodeRef, counted: Sequence[FetchedRelationship]
    ) -> Iterator[Accusation]:
        links = {Fact.of_link(link): link for link in counted}
        if self._bound.allows(0) and not self._bound.allows(1):
            for fact, link in links.items():
                claim = claim_on(link, SuspectKind.EXTRA_RELATIONSHIP, "should not be there")
                yield Accusation(finding, fact, claim, 1, self._grounds.of_witness(finding))
            return
        ends = sorted({_far_end(link, node.id) for link in counted}, key=lambda end: end.id)
        named = first_few(map(str, ends), len(ends))
        of_node = Suspect(
            SuspectKind.EXTRA_RELATIONSHIP,
            node,
            relationship_type=self._type,
            problem=f"has {self._amount(len(counted))}, {_TOWARD[self._direction]} {named}",
            wanted=self._bound.words,
        )
        copies = [Fact(Aspect.IDENTITY, end.id) for end in ends]
        survives = unless_merged({end.id for end in ends})
        if len(links) > MOST_RIVALS or not self._bound.allows(len(counted) - 1):
            fact = Fact(Aspect.DEGREE, node.id, self._degree)
            yield Accusation(finding, fact, of_node, 1, copies, survives, also_corrects=list(links))
            return
        # Any one of them may be the extra one. What else each of them breaks may tell which.
        for fact, link in links.items():
            problem = f"is one too many for {node}"
            claim = claim_on(link, SuspectKind.EXTRA_RELATIONSHIP, problem)._replace(tied=True)
            yield Accusation(
                finding, fact, claim, 1 / len(links), [*links, *copies], survives, if_tied=of_node
            )

    def _amount(self, count: int, adjective: str = "") -> str:
        noun = f"{self._types} relationships" if count > 1 else self._types or "relationship"
        return " ".join(f"{_NUMBERS.get(count, f'{count:,}')} {adjective} {noun}".split())

    def _shortage(self, count: int, partner: NodeRef | None) -> str:
        labels = ":".join(sorted(map(name_text, self._step.end.labels))) or " or ".join(
            name_text(label)
            for test in self._bound.far_tests
            if isinstance(test, Or)
            for label in test.choice
        )
        if not (partner or labels):
            return self._amount(count, _ADJECTIVES[self._direction])
        return f"{self._amount(count)} {_TOWARD[self._direction]} {partner or with_article(labels)}"


def _far_end(link: FetchedRelationship, node_id: str) -> NodeRef:
    return link.target if link.source.id == node_id else link.source
