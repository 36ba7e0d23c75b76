"""The planner: which part of a pattern answers for each condition, and which engine matches the part."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from gdbplug.budget import Deadline
from gdbplug.checking.derived import Formula
from gdbplug.checking.encoding import ConditionEncoder, SharedColumns
from gdbplug.checking.gathered import Gathered, widened
from gdbplug.checking.options import Engine
from gdbplug.graph.dictionary import Dictionary
from gdbplug.matching.conditions import Compared, Condition, Present
from gdbplug.matching.join import Join, Query
from gdbplug.matching.parts import Split, split_pattern
from gdbplug.matching.tables import Derived, DerivedColumn, End, Term
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.literals import as_literal
from gdbplug.rules.model import Rule
from gdbplug.shards.interface import Reach


class ConclusionForm(Enum):
    """What a conclusion is about, which decides how its violations are blamed."""

    ONE_ELEMENT = auto()  # a literal on one variable
    TWO_VALUES = auto()  # a comparison between two variables, either of which may be the wrong one
    ELEMENTS = auto()  # anything else


@dataclass(frozen=True)
class Conclusion:
    expression: Expression
    condition: Condition
    form: ConclusionForm
    presence: tuple[Present, ...]  # fails where a property that the conclusion needs is missing
    sides: tuple[Term, ...]  # what can be blamed
    parts: tuple[int, ...]  # the part that has each side

    @property
    def compares_two(self) -> bool:
        return self.form is ConclusionForm.TWO_VALUES

    @property
    def terms(self) -> tuple[Term, ...]:
        return (*self.condition.terms, *(test.term for test in self.presence), *self.sides)


@dataclass(frozen=True)
class CheckPlan:
    rule: Rule
    join: Join
    filters: tuple[Query, ...]  # for each part, the premises that it can test alone
    conclusions: tuple[Conclusion, ...]  # none under REQUIRE false
    terms: tuple[tuple[Term, ...], ...]  # for each part, the columns that are needed after its filters
    derived: Mapping[Derived, DerivedColumn]

    @property
    def split(self) -> Split:
        return self.join.split

    @property
    def properties(self) -> list[tuple[int, str]]:
        """The stored columns that the shards read, with their slots."""
        filtered = (term for query in self.filters for condition in query for term in condition.terms)
        terms = [*filtered, *(term for part in self.terms for term in part)]
        return [(slot, key) for slot, key in terms if isinstance(key, str)]

    @property
    def waiting_formulas(self) -> list[Formula]:
        """Those that are to be tested on the piece that has the matches."""
        concluded = (each.condition for each in self.conclusions)
        conditions = (*(it for query in self.filters for it in query), *concluded)
        return [each for each in conditions if isinstance(each, Formula) and each.graph is None]

    def on(self, graph: Gathered) -> "CheckPlan":
        """With `graph` given to the formulas that wait for one."""
        given: dict[Condition, Condition] = {it: replace(it, graph=graph) for it in self.waiting_formulas}
        if not given:
            return self
        return replace(
            self,
            filters=tuple(tuple(given.get(it, it) for it in query) for query in self.filters),
            conclusions=tuple(
                replace(it, condition=given.get(it.condition, it.condition)) for it in self.conclusions
            ),
        )


# For each derived term that holds values: its expression, and what its codes stand for.
Meanings = Mapping[Term, tuple[Expression, Dictionary]]


def plan_rule(rule: Rule, shared: SharedColumns, deadline: Deadline) -> tuple[CheckPlan, Meanings]:
    """The plan goes to the shards. The meanings stay here, for the findings."""
    split = split_pattern(rule.pattern)
    encoder = ConditionEncoder(shared, rule.pattern, split, deadline)
    premises = [encoder.encode(premise) for premise in rule.premises]
    spanning = [premise for premise in premises if not split.parts_with(premise.slots)]
    # A row without a usable value can join nothing, and all such rows would otherwise form one huge group.
    premises += [test for premise in spanning for test in premise.preconditions]
    conclusions = [] if rule.negative else [_conclusion(each, encoder) for each in rule.conclusions]
    needed = [term for each in spanning for term in each.terms] + [
        term for it in conclusions for term in it.terms
    ]
    needed += [Term(link.slot, end) for link in split.links if link.slot is not None for end in End]
    return CheckPlan(
        rule,
        Join.of(split, spanning, shared.shards.catalog),
        tuple(
            tuple(it for it in dict.fromkeys(premises) if it.slots <= set(part.slots)) for part in split.parts
        ),
        tuple(conclusions),
        tuple(
            tuple(
                dict.fromkeys([*map(Term, part.slots), *(term for term in needed if term.slot in part.slots)])
            )
            for part in split.parts
        ),
        encoder.columns,
    ), encoder.meanings


def _conclusion(expression: Expression, encoder: ConditionEncoder) -> Conclusion:
    condition, split = encoder.encode(expression), encoder.split
    properties = [encoder.term(each) for each in expression.properties]
    together = split.parts_with(condition.slots)
    if isinstance(condition, Compared) and len(condition.slots) == 2:
        form, sides = ConclusionForm.TWO_VALUES, list(condition.terms)
    elif as_literal(expression):
        form, sides = ConclusionForm.ONE_ELEMENT, properties
    else:
        # Across parts, only the variables of one part are blamed, so that no combination is listed.
        slots = [term.slot for term in condition.terms]
        together = together or [split.part_of(next(slot for slot in slots if slot != split.hub))]
        own = [slot for slot in slots if slot in split.parts[together[0]].slots]
        # Parallel relationships are told apart by their values.
        values = [term for term in properties if term.slot in own and not split.is_node(term.slot)]
        form, sides = ConclusionForm.ELEMENTS, [*map(Term, own), *dict.fromkeys(values)]
    return Conclusion(
        expression,
        condition,
        form,
        tuple(Present(encoder.term(each)) for each in expression.required),
        tuple(sides),
        tuple(together[0] if together else split.part_of(term.slot) for term in sides),
    )


def choose_engine(asked: Engine) -> Engine:
    """`benchmarks.checking_scale` finds no shape, with or without cycles, on which VF2 is the faster one."""
    return Engine.COLUMNAR if asked == Engine.AUTO else Engine(asked)


def reach_of(plans: Sequence[CheckPlan], part_numbers: Sequence[int]) -> Reach:
    """What some parts with one pivot need of the graph, for rules on one pattern."""
    split = plans[0].split
    parts = [split.parts[number] for number in part_numbers]
    slots = {slot for part in parts for slot in part.slots}
    read = [(slot, key) for plan in plans for slot, key in plan.properties if slot in slots]
    # Listed matches may be shared out. A hub's arms stay together, unless they are joined by counts.
    divisible = split.hub is None and len(parts[0].nodes) > 1
    reach = Reach(
        split.labels,
        tuple(hop for part in parts for hop in part.hops),
        parts[0].pivot,
        frozenset(key for slot, key in read if split.is_node(slot)),
        frozenset(key for slot, key in read if not split.is_node(slot)),
        split_variables=(parts[0].nodes[1],) if divisible else (),
    )
    for formula in (each for plan in plans for each in plan.waiting_formulas):
        nodes = {name: slot for name, slot in formula.slots_by_variable if split.is_node(slot)}
        wider = widened(reach, formula.expression, nodes, formula.relationships)
        assert wider is not None
        reach = wider
    return reach
