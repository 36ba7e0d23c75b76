"""Rules as the search finds them, with numbers for variables and values, and their translation."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from gdbplug.checking.results import RuleResult
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.dictionary import Values
from gdbplug.graph.names import words
from gdbplug.graph.values import Value
from gdbplug.mining.shapes import Equality, Labels, PatternShape, PatternTerm
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.null_test import IsNull
from gdbplug.rules.expressions.terms import FALSE, Constant, Property
from gdbplug.rules.model import Pattern, PatternNode, PatternRelationship, Rule
from gdbplug.rules.syntax.printer import can_be_written, value_text


class CodedRule(NamedTuple):
    shape: PatternShape
    premises: tuple[Equality, ...] = ()
    conclusions: tuple[Equality, ...] = ()  # none in a negative rule
    guards: tuple[PatternTerm, ...] = ()  # premises of the form IS NOT NULL
    unless: tuple[Equality, ...] = ()  # premises that deny these

    @property
    def literals(self) -> tuple[Equality, ...]:
        return self.premises + self.unless + self.conclusions

    @property
    def constants(self) -> list[int]:
        return [right for _, right in self.literals if not isinstance(right, PatternTerm)]


@dataclass(frozen=True)
class CountedRule:
    """A rule and its exact figures. Its name may still clash with another's."""

    rule: Rule
    support: int
    confidence: float = 1.0
    violations: int = 0
    kind: str = ""
    precision: float = 1.0
    checked: RuleResult | None = None


def pair_of(labels: Labels) -> PatternShape:
    return PatternShape((labels, labels))


def same(keys: Iterable[str]) -> tuple[Equality, ...]:
    """That the two nodes of a pair agree on these properties."""
    return tuple(Equality(PatternTerm(0, key), PatternTerm(1, key)) for key in keys)


def writable_constants(values: Values, codes: Iterable[int]) -> dict[int, Value]:
    """The values that a rule can spell out, by code, in an order that does not depend on the codes."""
    wanted = list(set(codes))
    decoded = zip(wanted, values.decode(wanted) if wanted else [], strict=True)
    return dict(
        sorted((pair for pair in decoded if can_be_written(pair[1])), key=lambda pair: value_text(pair[1]))
    )


def as_rule(coded: CodedRule, catalog: Catalog, constants: Mapping[int, Value]) -> Rule:
    """The rule, as yet without a name."""
    shape = coded.shape
    terms = [*coded.guards, *(term for each in coded.literals for term in each.terms)]
    named_edges = sorted({term.element for term in terms if term.element < 0}, reverse=True)
    nodes = _along_the_arrows(shape)
    variables = _variables(shape, [*nodes, *named_edges])
    reading_order = [*named_edges, *nodes]

    def property_of(term: PatternTerm) -> Property:
        return Property(variables[term.element], term.key)

    def literal(equality: Equality) -> Comparison:
        left, right = equality
        if isinstance(right, PatternTerm):
            first, second = sorted((left, right), key=lambda term: reading_order.index(term.element))
            return Comparison(property_of(first), Operator.EQ, property_of(second))
        return Comparison(
            property_of(left), Operator.EQ, Constant(catalog.as_stored(left.key, constants[right]))
        )

    pattern = Pattern(
        tuple(PatternNode(variables[node], frozenset(shape.labels[node])) for node in nodes),
        tuple(
            PatternRelationship(
                variables[source], variables[target], name, catalog.directed, variables.get(~edge)
            )
            for edge, (source, target, name) in enumerate(shape.edges)
        ),
    )
    denials = (replace(literal(each), operator=Operator.NE) for each in coded.unless)
    guards = (IsNull(property_of(term), negated=True) for term in coded.guards)
    premises = (*map(literal, coded.premises), *denials, *guards)
    return Rule("", pattern, premises, tuple(map(literal, coded.conclusions)) or (FALSE,))


def _along_the_arrows(shape: PatternShape) -> list[int]:
    """Patterns read best from one end to the other, beginning where an arrow does."""
    nodes, targets = range(len(shape.labels)), {target for _, target, _ in shape.edges}
    start = min(nodes, key=lambda node: (len(shape.neighbours(node)), node in targets))
    return list(dict.fromkeys([*shape.distances(start), *nodes]))


def _variables(shape: PatternShape, elements: list[int]) -> dict[int, str]:
    """The initial of each label, numbered where several share it."""

    def initial(element: int) -> str:
        if element < 0:
            return "rel"
        letter = "".join(words(" ".join(shape.labels[element])))[:1]
        return letter if letter.isascii() and letter.isalpha() else "n"

    initials = {element: initial(element) for element in elements}
    totals, used = Counter(initials.values()), Counter[str]()
    variables = {}
    for element, letter in initials.items():
        used[letter] += 1
        variables[element] = letter if totals[letter] == 1 else f"{letter}{used[letter]}"
    return variables
