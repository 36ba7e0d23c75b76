"""A rule as boxes and arrows. What its conditions look for around a match is drawn dashed."""

from dataclasses import dataclass, field

from gdbplug.report.layout import Drawing, Edge, Vertex, lay_out
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, agreed
from gdbplug.rules.expressions.elements import HasLabel
from gdbplug.rules.expressions.logic import Not, Or
from gdbplug.rules.expressions.subqueries import Count, Exists, Subquery
from gdbplug.rules.expressions.terms import Constant
from gdbplug.rules.model import PatternNode, PatternRelationship, Rule
from gdbplug.rules.syntax.printer import expression_text
from gdbplug.suspects.trial import reads_only_labels

_WIDTH = 520
_MOST_BOXES = 14
_SIGNS = {"<=": "≤", ">=": "≥", "<>": "≠"}


def rule_drawing(rule: Rule) -> Drawing:
    sketch, numbers = _Sketch(), {}
    for node in rule.pattern.nodes:
        keys = [term.key for term in rule.properties if term.variable == node.name]
        numbers[node.name] = sketch.add_node(node.name, node, keys, rule.premises, rule.conclusions)
    sketch.edges += [_edge(link, numbers, _link_text(link, link.name)) for link in rule.pattern.relationships]
    sketch.add_value_joins(rule, numbers)
    premises, conclusions = rule.premises, rule.conclusions
    if rule.negative and len(premises) == 1:  # it demands the opposite
        forbidden, premises = rule.premises[0], ()
        conclusions = forbidden.children if isinstance(forbidden, Not) else (Not(forbidden),)
    for condition in premises:
        sketch.add_subqueries(condition, numbers, "if ")
    for condition in conclusions:
        sketch.add_subqueries(condition, numbers, "")
    return lay_out(tuple(sketch.vertices), tuple(sketch.edges), _WIDTH)


@dataclass
class _Sketch:
    vertices: list[Vertex] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)

    def add_node(
        self,
        name: str,
        node: PatternNode,
        keys: list[str],
        given: tuple[Expression, ...],
        required: tuple[Expression, ...] = (),
        dashed: bool = False,
    ) -> int:
        """Label tests that select the node join its title, and those that it must pass go below."""
        selecting, demanded = (
            [_label_text(it) for it in tests if it.variables == (node.name,) and reads_only_labels(it)]
            for tests in (given, required)
        )
        title = ":".join([name, *sorted(node.labels), *selecting]) or "any"
        note = ", ".join(
            [
                *("needs a label" if text == "%" else f"must be :{text}" for text in demanded),
                *dict.fromkeys(keys),
            ]
        )
        self.vertices.append(
            Vertex(title, note, min(node.labels or selecting or demanded, default=""), dashed)
        )
        return len(self.vertices) - 1

    def add_value_joins(self, rule: Rule, numbers: dict[str, int]) -> None:
        """For nodes that a premise ties together and no relationship does."""
        joins: dict[frozenset[int], list[str]] = {}
        for premise in rule.premises:
            pair = frozenset(numbers[name] for name in premise.variables if name in numbers)
            if len(pair) == 2 and premise.properties and not any(pair == {*edge[:2]} for edge in self.edges):
                side = agreed(premise)
                same = side and f"same {side.noun(lambda _: '').words}"
                joins.setdefault(pair, []).append(same or expression_text(premise))
        self.edges += [
            Edge(min(pair), max(pair), ", ".join(labels), directed=False, dashed=True)
            for pair, labels in joins.items()
        ]

    def add_subqueries(
        self, condition: Expression, numbers: dict[str, int], before: str, after: str = ""
    ) -> None:
        """`before` and `after` go round a relationship's type, and say how many matches are wanted."""
        match condition:
            case Not(Exists() as query):
                self._add_pattern(query, numbers, f"{before}no ", after)
            case Comparison(Count() as query, operator, Constant() as number):
                sign = _SIGNS.get(operator.value, operator.value)
                self._add_pattern(query, numbers, before, f" {sign} {expression_text(number)}")
            case Subquery():
                self._add_pattern(
                    condition, numbers, before or "some " * isinstance(condition, Exists), after
                )
            case _:
                for child in condition.children:
                    self.add_subqueries(child, numbers, before, after)

    def _add_pattern(self, query: Subquery, outer: dict[str, int], before: str, after: str) -> None:
        own = [node for node in query.pattern.nodes if node.name in query.local]
        if len(self.vertices) + len(own) > _MOST_BOXES:
            return
        numbers = dict(outer)
        for node in own:
            keys = [
                term.key
                for each in query.conditions
                for term in each.properties
                if term.variable == node.name
            ]
            name = "" if node.name in query.unused or node.name.startswith("_") else node.name
            numbers[node.name] = self.add_node(name, node, keys, query.conditions, dashed=True)
        for link in query.pattern.relationships:
            self.edges.append(_edge(link, numbers, before + _link_text(link) + after)._replace(dashed=True))
            before = after = ""
        for condition in query.conditions:
            self.add_subqueries(condition, numbers, "")


def _edge(link: PatternRelationship, numbers: dict[str, int], text: str) -> Edge:
    return Edge(numbers[link.source], numbers[link.target], text.strip(), link.directed)


def _link_text(link: PatternRelationship, name: str | None = None) -> str:
    text = ":".join(filter(None, [name, "|".join(sorted(link.types))]))
    if link.length is None:
        return text
    least, most = link.length
    return text + ("*" if (least, most) == (1, None) else f"*{least}..{'' if most is None else most}")


def _label_text(test: Expression) -> str:
    """As in a label expression of Cypher."""
    match test:
        case HasLabel(_, name):
            return name or "%"
        case Not(HasLabel() as operand):
            return f"!{_label_text(operand)}"
    parts = [_label_text(it) if len(it.children) < 2 else f"({_label_text(it)})" for it in test.children]
    return f"!{parts[0]}" if isinstance(test, Not) else ("|" if isinstance(test, Or) else "&").join(parts)
