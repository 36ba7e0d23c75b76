"""The planner: which part of a pattern answers for each literal, and which engine matches the part."""

from collections.abc import Sequence
from dataclasses import dataclass

from gdbplug.checking.encoding import LiteralEncoder
from gdbplug.checking.options import Engine
from gdbplug.graph.catalog import Catalog
from gdbplug.matching.conditions import Condition, Present
from gdbplug.matching.join import Join, Query
from gdbplug.matching.parts import Split, slots_of, split_pattern
from gdbplug.matching.tables import End, Term
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.model import Rule
from gdbplug.shards.interface import Reach


@dataclass(frozen=True)
class Conclusion:
    expression: Expression
    condition: Condition
    presence: tuple[Present, ...]  # fails where a property that the conclusion needs is missing
    parts: tuple[int, ...]  # the part that has each of the condition's terms

    @property
    def compares_two(self) -> bool:
        """Whether it is about two variables, either of which may be the wrong one."""
        return len(self.condition.slots) == 2


@dataclass(frozen=True)
class Plan:
    rule: Rule
    join: Join
    filters: tuple[Query, ...]  # for each part, the premises that it can test alone
    conclusions: tuple[Conclusion, ...]  # none under REQUIRE false
    terms: tuple[tuple[Term, ...], ...]  # for each part, the columns that are needed after its filters

    @property
    def split(self) -> Split:
        return self.join.split

    @property
    def conditions(self) -> list[Condition]:
        filters = (condition for query in self.filters for condition in query)
        return [*filters, *self.join.premises, *(conclusion.condition for conclusion in self.conclusions)]


def plan_rule(rule: Rule, encoder: LiteralEncoder, catalog: Catalog) -> Plan:
    split, slots = split_pattern(rule.pattern), slots_of(rule.pattern)
    premises = [encoder.encode(literal, split, slots) for literal in rule.premises]
    spanning = [premise for premise in premises if not split.parts_with(premise.slots)]
    # A row without a usable value can join nothing, and all such rows would otherwise form one huge group.
    premises += [test for premise in spanning for test in premise.preconditions]
    required = () if rule.negative else rule.conclusions
    conclusions = [_conclusion(it, encoder.encode(it, split, slots), split) for it in required]
    needed = [term for it in (*spanning, *(it.condition for it in conclusions)) for term in it.terms]
    needed += [Term(link.slot, end) for link in split.links if link.slot is not None for end in End]
    return Plan(
        rule,
        Join.of(split, spanning, catalog),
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
    )


def _conclusion(literal: Expression, condition: Condition, split: Split) -> Conclusion:
    required = condition.terms if literal.required else ()
    together = split.parts_with(condition.slots)
    return Conclusion(
        literal,
        condition,
        tuple(Present(term) for term in required),
        tuple(together[0] if together else split.part_of(term.slot) for term in condition.terms),
    )


def choose_engine(asked: Engine) -> Engine:
    """`benchmarks.checking_scale` finds no shape, with or without cycles, on which VF2 is the faster one."""
    return Engine.COLUMNAR if asked == Engine.AUTO else Engine(asked)


def reach_of(plans: Sequence[Plan], part_numbers: Sequence[int]) -> Reach:
    """What some parts with one pivot need of the graph, for rules on one pattern."""
    split = plans[0].split
    parts = [split.parts[number] for number in part_numbers]
    slots = {slot for part in parts for slot in part.slots}
    terms = [term for plan in plans for it in plan.conditions for term in it.terms if term.slot in slots]
    # A hub's arms are counted in linear time and must stay together. Listed matches may be shared out.
    divisible = split.hub is None and len(parts[0].nodes) > 1
    return Reach(
        split.labels,
        tuple(hop for part in parts for hop in part.hops),
        parts[0].pivot,
        frozenset(str(term.key) for term in terms if split.is_node(term.slot)),
        frozenset(str(term.key) for term in terms if not split.is_node(term.slot)),
        split_variable=parts[0].nodes[1] if divisible else None,
    )
