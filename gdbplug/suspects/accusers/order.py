"""The order of two properties of one node or relationship."""

import re
from collections.abc import Iterator
from itertools import permutations

from gdbplug.checking.results import Accused
from gdbplug.graph.values import Kind, Value, equal, jsonable, kind_of
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.logic import Or
from gdbplug.rules.expressions.null_test import IsNull
from gdbplug.rules.expressions.terms import Property
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.spelling import name_text, value_text
from gdbplug.suspects.accusation import Accusation, Aspect, Breach, Fact, owner_of
from gdbplug.suspects.grounds import Grounds
from gdbplug.suspects.lookup import Properties
from gdbplug.suspects.model import Suspect, SuspectKind, SwapValues
from gdbplug.suspects.trial import holds_for_values

_MOMENTS = (Kind.DATE, Kind.LOCAL_TIME, Kind.TIME, Kind.LOCAL_DATETIME, Kind.DATETIME)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_IN_TIME = {True: "after", False: "before"}
_IN_SIZE = {True: "above", False: "below"}


def accuse(breach: Breach) -> list[Accusation] | None:
    order = _order_in(breach.condition)
    if order is None:
        return None
    left, right = (term.key for term in order.properties)
    owner = owner_of(breach.rule, order.variables[0])
    siblings = [order, *(each for rule in breach.all_rules for each in _orders_of(rule, owner))]
    keys = sorted({term.key for each in siblings for term in each.properties})
    held, grounds, accusations = _held(breach, order.variables[0], keys), Grounds(breach), []
    for finding in breach.findings:
        accused = finding.suspects[0]
        place = accused.node.id, accused.end.id if accused.end else None
        failing = (each for each in held.get(place, ()) if not holds_for_values(order, each))
        values = next((each for each in failing if _is_of(accused, each)), {})
        if values.get(left) is None or values.get(right) is None:
            continue
        is_time = _is_moment(values[left]) and _is_moment(values[right])
        swap = _mending_swap(siblings, values, {left, right}) if is_time else None
        told = order
        if swap and set(swap) != {left, right}:
            told = Comparison(Property("", swap[0]), Operator.LE, Property("", swap[1]))
        key, other_key = (term.key for term in told.properties)
        relation = (_IN_TIME if is_time else _IN_SIZE)[told.operator.test(0, 1)]
        if equal(values[key], values[other_key]):
            relation = "the same as"
        claim = Suspect(
            SuspectKind.ORDER,
            accused.node,
            accused.end,
            grounds.relationship_type(accused),
            key,
            values[key],
            correction=SwapValues(other_key, values[other_key]) if swap else None,
            problem=f"which is {relation} its {name_text(other_key)} {value_text(values[other_key])}",
        )
        fact, other, *compared = (
            Fact(Aspect.VALUE, place[0], each, place[1]) for each in (key, other_key, left, right)
        )
        accusation = Accusation(finding, fact, claim, 1, [*compared, *grounds.of_witness(finding)])
        accusation.also_corrects = [other] if swap else []
        accusations.append(accusation)
    return accusations


def _mending_swap(orders: list[Comparison], values: Properties, failing: set[str]) -> tuple[str, str] | None:
    """Two moments, the later first, with which all the orders would hold if they traded places."""
    moments = [key for key, value in values.items() if value is not None and _is_moment(value)]
    mending = [
        (late, early)
        for late, early in permutations(moments, 2)
        if not failing.isdisjoint((late, early))
        and Operator.GT.on(values[late], values[early])
        and all(_keeps(each, {**values, late: values[early], early: values[late]}) for each in orders)
    ]
    return next((pair for pair in mending if set(pair) == failing), mending[0] if len(mending) == 1 else None)


def _order_in(condition: Expression) -> Comparison | None:
    """`x.a <= x.b`, alone or as the alternative to a missing value."""
    tests = [each for each in condition.children if not isinstance(each, IsNull)]
    match tests if isinstance(condition, Or) else [condition]:
        case [Comparison(Property() as left, operator, Property() as right) as order]:
            return order if operator.orders and left.variable == right.variable else None
    return None


def _orders_of(rule: Rule, owner: object) -> Iterator[Comparison]:
    for order in filter(None, map(_order_in, rule.conclusions)):
        if owner_of(rule, order.variables[0]) == owner:
            yield order


def _held(breach: Breach, variable: str, keys: list[str]) -> dict[tuple[str, str | None], list[Properties]]:
    """The values of what the findings blame, by its node and end."""
    nodes = {finding.suspects[0].node.id for finding in breach.findings}
    link = next((each for each in breach.rule.pattern.relationships if each.name == variable), None)
    if link is None:
        return {(node, None): [values] for node, values in breach.lookup.values(nodes, keys).items()}
    held: dict[tuple[str, str | None], list[Properties]] = {}
    for each in breach.lookup.links(nodes, link.types, keys):
        held.setdefault((each.source.id, each.target.id), []).append(each.properties)
    return held


def _is_of(accused: Accused, values: Properties) -> bool:
    """Tells parallel relationships apart. A stored finding has its value only as JSON."""
    return not (accused.end and accused.key) or jsonable(values.get(accused.key)) == jsonable(accused.value)


def _keeps(order: Comparison, values: Properties) -> bool:
    return any(values[term.key] is None for term in order.properties) or holds_for_values(order, values)


def _is_moment(value: Value) -> bool:
    return bool(_ISO_DATE.match(value)) if type(value) is str else kind_of(value) in _MOMENTS
