"""Many rules that hold, folded into one row for each label or relationship type."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum

from gdbplug.graph.adjacency import Direction
from gdbplug.rules.english.grammar import plural
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator, agreed
from gdbplug.rules.expressions.logic import Not
from gdbplug.rules.expressions.null_test import IsNull, guarded
from gdbplug.rules.expressions.subqueries import Count, Exists, Step
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.expressions.type_test import TypeTest
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.suspects.trial import reads_only_labels
from gdbplug.wording import counted

# Up to this many, rules that hold are shown one by one.
MOST_UNFOLDED = 12
_DIRECTIONS = {Direction.OUT: ("", "to"), Direction.IN: ("incoming ", "from"), Direction.BOTH: ("", "with")}
_AMOUNTS = {
    (Operator.EQ, 0): "no",
    (Operator.EQ, 1): "one",
    (Operator.LE, 1): "at most one",
    (Operator.GE, 1): "some",
}


class Topic(Enum):
    """In the order shown. The value is its heading, and its noun where only the number of rules is given."""

    KEY = "Unique", None
    ENDS = "Ends", None
    DEGREE = "Links", None
    SHAPE = "Shape", None
    ORDER = "Order", None
    PRESENT = "Always has", "required property"
    TYPE = "May have", "optional property"
    VALUES = "Values checked", "value check"
    DEPENDENCY = "Determined", "dependency"
    OTHER = "Other", "other rule"

    def __init__(self, heading: str, noun: str | None) -> None:
        self.heading, self.noun = heading, noun


@dataclass
class SchemaRow:
    subject: str  # labels, or a relationship type in square brackets
    rules: list[Rule] = field(default_factory=list)
    _facts: dict[Topic, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    @property
    def facts(self) -> dict[Topic, list[str]]:
        facts = {topic: list(self._facts.get(topic, ())) for topic in Topic}
        facts[Topic.TYPE] = [
            key for key in facts[Topic.TYPE] if key not in self._facts.get(Topic.PRESENT, ())
        ]
        return {topic: listed for topic, listed in facts.items() if listed}

    @property
    def summary(self) -> str:
        """What is said of single properties is only counted."""
        parts = []
        for topic, facts in self.facts.items():
            if topic.noun:
                parts.append(counted(len(facts), topic.noun, plural(topic.noun)))
            else:
                parts.append("unique " * (topic is Topic.KEY) + ", ".join(facts))
        return "; ".join(parts)

    def add(self, rule: Rule) -> None:
        self.rules.append(rule)
        for topic, fact in _facts_of(rule):
            self._facts[topic][fact] = None


def schema_rows(rules: Iterable[Rule]) -> list[SchemaRow]:
    """Labels first, then types."""
    rows: dict[str, SchemaRow] = {}
    for rule in rules:
        subject = _subject(rule)
        rows.setdefault(subject, SchemaRow(subject)).add(rule)
    return sorted(rows.values(), key=lambda row: (row.subject.startswith("["), row.subject.casefold()))


def _subject(rule: Rule) -> str:
    """Whose property it speaks of, or else the type of its one relationship, or else its first node."""
    if isinstance(rule, QueryRule):
        return "queries"
    pattern = rule.pattern
    owner = next(
        (term.variable for each in (*rule.conclusions, *rule.premises) for term in each.properties), None
    )
    for link in pattern.relationships:
        if link.name == owner if owner else len(pattern.relationships) == 1:
            return f"[{'|'.join(sorted(link.types)) or 'any'}]"
    node = next((node for node in pattern.nodes if node.name == owner), pattern.nodes[0])
    return ":".join(sorted(node.labels)) or "any node"


def _facts_of(rule: Rule) -> list[tuple[Topic, str]]:
    if isinstance(rule, QueryRule):
        return [(Topic.OTHER, rule.name)]
    links, premises = rule.pattern.relationships, [it for it in rule.premises if not guarded(it)]
    if rule.negative and premises and all(map(agreed, premises)) and not links:
        return [(Topic.KEY, "+".join(_keys(premises)))]
    if rule.negative and not premises and len(links) == 1 and links[0].source == links[0].target:
        return [(Topic.SHAPE, "no loops")]
    if rule.negative:
        return [(Topic.OTHER, rule.name)]
    if len(links) == 1 and not premises and all(map(reads_only_labels, rule.conclusions)):
        start, end = (_end(rule, variable) for variable in (links[0].source, links[0].target))
        return [(Topic.ENDS, f"{start} {'→' if links[0].directed else '↔'} {end}")]
    if all(len(each.variables) == 2 and each.properties for each in rule.conclusions):
        return [(Topic.DEPENDENCY, key) for key in _keys(rule.conclusions)]
    # A conclusion that holds only in some cases would mislead without them.
    concluded = set(rule.conclusions[0].properties)
    if not all(each.properties and concluded.issuperset(each.properties) for each in premises):
        return [(Topic.OTHER, rule.name)]
    return [fact for each in rule.conclusions for fact in _facts_in(each) or [(Topic.OTHER, rule.name)]]


def _facts_in(condition: Expression) -> list[tuple[Topic, str]]:
    match condition:
        case Not(Exists() as test) if test.is_cycle_test:
            return [(Topic.SHAPE, f"no {_types(test.step)} cycles")]
        case Comparison(Count(step=Step(end=end)) as count, Operator.EQ | Operator.LE, Constant(1)) if (
            end.name not in count.local
        ):
            return [(Topic.SHAPE, "no parallels")]
        case Comparison(Count(step=Step() as step), operator, Constant(int(number))):
            amount = _AMOUNTS.get((operator, number), f"{operator.words} {number}".strip())
            return [(Topic.DEGREE, _degree(amount, step))]
        case Exists(step=Step() as step) if not step.relationship.length:
            return [(Topic.DEGREE, _degree("some", step))]
        case IsNull(Property(_, key), True):
            return [(Topic.PRESENT, key)]
        case TypeTest(Property(_, key)):
            return [(Topic.PRESENT if condition.required else Topic.TYPE, key)]
        case Comparison(Property(_, low), operator, Property(_, high)) if operator.orders:
            return [(Topic.ORDER, f"{low} {operator.value} {high}")]
    if reads_only_labels(condition) and (trait := condition.trait()):
        return [(Topic.SHAPE, str(trait))]
    return [(Topic.VALUES, key) for key in keys] if len(keys := _keys([condition])) == 1 else []


def _keys(conditions: Iterable[Expression]) -> list[str]:
    return list(dict.fromkeys(term.key for each in conditions for term in each.properties))


def _end(rule: Rule, variable: str) -> str:
    tests = [each for each in rule.conclusions if each.variables == (variable,)]
    [node] = (node for node in rule.pattern.nodes if node.name == variable)
    if any(isinstance(part, Not) for each in tests for part in each.walk()):
        return "…"
    labels = {label for each in tests for label in each.footprint(frozenset()).labels} or node.labels
    return "|".join(sorted(labels)) or "any"


def _types(step: Step | None) -> str:
    return "|".join(sorted(step.relationship.types)) if step else ""


def _degree(amount: str, step: Step) -> str:
    types, labels = _types(step) or "relationship", ":".join(sorted(step.end.labels))
    adjective, preposition = _DIRECTIONS[step.direction]
    return f"{amount} {types} {preposition} {labels}" if labels else f"{amount} {adjective}{types}"
