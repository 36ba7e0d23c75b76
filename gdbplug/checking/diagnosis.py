"""Says what is wrong in a violating match: which node or relationship, in what way, and in what words.

It descends through AND, OR and NOT to the test that fails. Labels, counts, paths and types have words of
their own. Any other test names the properties that it read.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gdbplug.checking.results import Accused, Connections, Fault
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.captions import NodeRef
from gdbplug.graph.values import Kind, Value, kind_of, shortened
from gdbplug.matching.evaluation import Frame
from gdbplug.matching.subqueries import SubqueryMatcher
from gdbplug.rules.english.grammar import listed, with_article
from gdbplug.rules.expressions.base import NUMBER, Expression, Predicate
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.elements import HasLabel
from gdbplug.rules.expressions.logic import Junction, Not, Or
from gdbplug.rules.expressions.null_test import IsNull
from gdbplug.rules.expressions.subqueries import Count, Exists, Step, Subquery
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.expressions.type_test import TypeTest, kind_noun
from gdbplug.rules.model import Pattern
from gdbplug.rules.syntax.printer import expression_text, name_text, value_text

MOST_NEIGHBOURS = 10


class Diagnosis(NamedTuple):
    suspects: tuple[Accused, ...]
    words: str  # a sentence without its full stop
    expected: Value = None


@dataclass(frozen=True)
class Diagnoser:
    pattern: Pattern
    matches: Frame  # one violating match for each finding
    blamed: tuple[str, ...]  # the variables that all the matches of a finding agree on
    named: Callable[[np.ndarray], list[NodeRef]]  # for nodes of the graph that `matches` is on

    def diagnose(self, condition: Expression, wanted: bool = True) -> list[Diagnosis]:
        """For each match, in which `condition` is not what is `wanted`."""
        if not set(condition.variables) <= set(self.blamed):
            return self._by_values(condition, wanted)
        match condition:
            case Not(operand):
                return self.diagnose(operand, not wanted)
            case HasLabel(variable, name):
                return self._labels(condition, variable, (name,) if name else (), wanted)
            case Or([HasLabel(variable), *_]) if condition.choice:
                return self._labels(condition, variable, condition.choice, wanted)
            case Junction() if condition.decisive != wanted:
                return self._first_failing(condition.operands, wanted)
            case Junction(operands) if (
                len(tests := [it for it in operands if not isinstance(it, IsNull)]) == 1
            ):
                return self.diagnose(tests[0], wanted)  # the others only excuse a missing value
            case Exists(step=Step() as step) if self._can_tell(condition):
                return self._existence(condition, step, wanted)
            case Comparison(Count(step=Step() as step) as count, _, Constant(number)) if self._can_tell(
                count
            ):
                if kind_of(number) in NUMBER:
                    return self._count(condition, count, step, wanted)
            case TypeTest(Property() as term):
                return self._type(condition, term, wanted)
        return self._by_values(condition, wanted)

    def holders(self, variable: str) -> list[Accused]:
        ids, graph = self.matches.bindings[variable], self.matches.graph
        if variable not in self.matches.relationships:
            return list(map(Accused, self.named(ids)))
        ends = zip(self.named(graph.sources.take(ids)), self.named(graph.targets.take(ids)), strict=True)
        return [Accused(start, end=end) for start, end in ends]

    def values(self, expression: Expression) -> list[Value]:
        return list(map(shortened, self.matches.values(expression).to_list()))

    def _first_failing(self, operands: Sequence[Expression], wanted: bool) -> list[Diagnosis]:
        found: dict[int, Diagnosis] = {}
        waiting = np.ones(self.matches.size, np.bool_)
        for operand in operands:
            rows = np.flatnonzero(waiting & ~self.matches.is_true(operand if wanted else Not(operand)))
            waiting[rows] = False
            if len(rows):
                some = replace(self, matches=self.matches.taken(rows))
                found |= zip(rows.tolist(), some.diagnose(operand, wanted), strict=True)
        return [found[row] for row in range(self.matches.size)]

    def _labels(
        self, test: Expression, variable: str, labels: tuple[str, ...], wanted: bool
    ) -> list[Diagnosis]:
        link = next((it for it in self.pattern.relationships if variable in (it.source, it.target)), None)
        neighbours: Sequence[Connections | None] = [None] * self.matches.size
        setting = ""
        if link:
            outward = link.source == variable
            direction = Direction.BOTH if not link.directed else Direction.OUT if outward else Direction.IN
            others = self.named(self.matches.bindings[link.target if outward else link.source])
            types = tuple(sorted(link.types))
            neighbours = [Connections(types, direction, nodes=(other,)) for other in others]
            way = {Direction.OUT: "outgoing ", Direction.IN: "incoming ", Direction.BOTH: ""}[direction]
            setting = (
                f"has {with_article(way + (listed([*map(name_text, types)], 'or') or 'relationship'))}, but "
            )
        # A label that the pattern does not ask for decides whether the node belongs at that end at all.
        unlabelled = any(node.name == variable and not node.labels for node in self.pattern.nodes)
        found = []
        for holder, around in zip(self.holders(variable), neighbours, strict=True):
            named = labels if wanted else tuple(it for it in holder.node.labels if it in labels or not labels)
            nouns = [with_article(name_text(label)) for label in named]
            if wanted:
                said = f"is not {listed(nouns, 'or')}" if named else "has no label"
            else:
                said = f"is {listed(nouns)}" if link else f"is {listed(nouns)}, which the rule forbids"
            fault = Fault.MISSING_LABEL if wanted else Fault.EXTRA_LABEL
            fault = Fault.WRONG_END if link and unlabelled and holder.node.labels else fault
            suspect = replace(holder, fault=fault, labels=named, neighbours=around)
            found.append(Diagnosis((suspect,), f"{holder} {setting}{said}"))
        return found

    def _can_tell(self, subquery: Subquery) -> bool:
        return subquery.counted("a", str) is not None

    def _existence(self, subquery: Exists, step: Step, wanted: bool) -> list[Diagnosis]:
        is_cycle = step.end.name == step.start
        fault = (
            Fault.MISSING_RELATIONSHIP if wanted else Fault.CYCLE if is_cycle else Fault.SURPLUS_RELATIONSHIP
        )
        size = self.matches.size
        ending = "" if wanted else ", which the rule forbids"
        return self._relationships(subquery, step, [(fault, "no" if wanted else "a", ending)] * size)

    def _count(self, test: Comparison, count: Count, step: Step, wanted: bool) -> list[Diagnosis]:
        assert isinstance(test.right, Constant)
        operator, amount = test.operator if wanted else test.operator.opposite, test.amount(not wanted)
        surplus = Fault.SURPLUS_RELATIONSHIP if step.end.name in count.local else Fault.PARALLEL_RELATIONSHIP
        cases = []
        for number in self.values(count):
            fewer_would_do = number > 0 and (operator.test(0, test.right.value) or number > test.right.value)
            obvious = number == 0 and amount in ("exactly one", "at least one")
            cases.append(
                (
                    surplus if fewer_would_do else Fault.MISSING_RELATIONSHIP,
                    {0: "no", 1: "just one" if not fewer_would_do else "a"}.get(number, f"{number:,}"),
                    "" if obvious else f"; expected {'none' if amount == 'no' else amount}",
                )
            )
        return self._relationships(count, step, cases)

    def _relationships(
        self, subquery: Subquery, step: Step, cases: list[tuple[Fault, str, str]]
    ) -> list[Diagnosis]:
        """Each case is the fault, how many relationships there are, and how the sentence ends."""
        is_between = step.end.name not in subquery.local and step.end.name != step.start
        holders = self.holders(step.start)
        ends: Sequence[NodeRef | None] = [None] * len(holders)
        if is_between:
            ends = [each.node for each in self.holders(step.end.name)]
        types, labels = tuple(sorted(step.relationship.types)), tuple(sorted(step.end.labels))
        found, phrases = [], {}
        for holder, end, nodes, (fault, amount, ending) in zip(
            holders,
            ends,
            self._neighbours(
                subquery, step, not is_between and any(amount != "no" for _, amount, _ in cases)
            ),
            cases,
            strict=True,
        ):
            around = Connections(types, step.direction, labels, (end,) if end else nodes)
            if amount not in phrases:
                phrases[amount] = str(subquery.counted(amount, lambda _: "\0"))
            words = f"{holder} {phrases[amount].replace(chr(0), str(end))}{ending}"
            found.append(Diagnosis((Accused(holder.node, end=end, fault=fault, neighbours=around),), words))
        return found

    def _neighbours(self, subquery: Subquery, step: Step, needed: bool) -> list[tuple[NodeRef, ...]]:
        """The first few nodes at the far end of each match's relationships."""
        found: list[list[int]] = [[] for _ in range(self.matches.size)]
        if step.relationship.length is None and needed:
            matcher = SubqueryMatcher(subquery, self.matches.over({}, 0), only=self.matches)
            for rows, matches in matcher.matches(self.matches):
                for row, node in zip(rows.tolist(), matches.bindings[step.end.name].tolist(), strict=True):
                    if len(found[row]) < MOST_NEIGHBOURS and node not in found[row]:
                        found[row].append(node)
        refs = iter(self.named(np.array([node for nodes in found for node in nodes], np.int32)))
        return [tuple(next(refs) for _ in nodes) for nodes in found]

    def _type(self, test: TypeTest, term: Property, wanted: bool) -> list[Diagnosis]:
        key, asks_for_it = name_text(term.key), wanted != test.negated
        expected = test.type.english() if asks_for_it else f"anything but {test.type.english()}"
        found = []
        for holder, value in zip(self.holders(term.variable), self.values(term), strict=True):
            suspect = replace(
                holder,
                key=term.key,
                value=value,
                fault=Fault.MISSING_VALUE if value is None else Fault.WRONG_TYPE,
                expected_type=test.type if asks_for_it else None,
            )
            words = (
                str(suspect)
                if value is None
                else f"On {holder}, {key} is {_typed(value)}; expected {expected}"
            )
            found.append(Diagnosis((suspect,), words))
        return found

    def _by_values(self, condition: Expression, wanted: bool) -> list[Diagnosis]:
        broken = condition if wanted else Not(condition)
        terms = [term for term in dict.fromkeys(condition.properties) if term.variable in self.blamed]
        named = [variable for variable in condition.variables if variable in self.blamed] or self.blamed[:1]
        holders = {variable: self.holders(variable) for variable in named}
        columns = [(term, self.values(term)) for term in terms]
        required = [(term, values) for term, values in columns if term in broken.required]
        ending, expected = self._ending(condition, wanted), self._expected(broken)
        found = []
        for row in range(self.matches.size):
            absent = [(term, values) for term, values in required if values[row] is None]
            shown: dict[str, list[Accused]] = {}
            for term, values in absent or columns:
                value = values[row]
                fault = Fault.MISSING_VALUE if value is None else Fault.WRONG_VALUE
                holder = holders[term.variable][row]
                shown.setdefault(term.variable, []).append(
                    Accused(holder.node, term.key, value, holder.end, fault)
                )
            if shown:
                suspects = [suspect for some in shown.values() for suspect in some]
                clauses = (
                    f"{some[0].holder} has {listed([it.having for it in some])}" for some in shown.values()
                )
                words = listed(list(clauses)) + ("" if absent else ending)
            else:
                suspects = [holders[variable][row] for variable in named]
                words = self._breach(broken, dict(zip(named, suspects, strict=True)))
            found.append(
                Diagnosis(
                    tuple(suspects), words, expected[row] if len(suspects) == 1 and not absent else None
                )
            )
        return found

    def _breach(self, condition: Expression, holders: dict[str, Accused]) -> str:
        """For a condition that reads none of their properties."""
        if len(condition.variables) == 1 and (trait := condition.trait(negated=True)):
            [holder] = holders.values()
            return f"{holder} {trait}, which the rule forbids"
        has_roles = len(condition.variables) > 1
        who = [f"{it} (as {name_text(name)})" if has_roles else str(it) for name, it in holders.items()]
        return f"{listed(who)} {'breaks' if len(who) == 1 else 'break'} {expression_text(condition)}"

    def _ending(self, condition: Expression, wanted: bool) -> str:
        match condition:
            case Predicate(children=[Property(), *others]) if all(isinstance(it, Constant) for it in others):
                if not isinstance(condition, Comparison | IsNull):
                    return f", which {condition.verb_phrase(wanted, *map(expression_text, others))}"
        return f", which breaks {expression_text(condition if wanted else Not(condition))}"

    def _expected(self, condition: Expression) -> list[Value]:
        """What a lone property on one side of an equality should be."""
        match condition:
            case Comparison(Property(), Operator.EQ, other) | Comparison(other, Operator.EQ, Property()):
                if set(other.variables) <= set(self.blamed) and not isinstance(other, Property):
                    return self.values(other)
        return [None] * self.matches.size


def _typed(value: Value) -> str:
    kind = kind_of(value)
    return (
        f"the {kind_noun(kind)} {value_text(value)}"
        if kind <= Kind.STRING or kind is Kind.LIST
        else value_text(value)
    )
