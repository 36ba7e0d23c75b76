"""What a rule's form alone says about the fault in its violations."""

from collections import Counter

from gdbplug.checking.results import Fault
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import agreed
from gdbplug.rules.expressions.literals import as_literal
from gdbplug.rules.expressions.logic import Not, Or
from gdbplug.rules.expressions.null_test import guarded
from gdbplug.rules.expressions.subqueries import Exists
from gdbplug.rules.model import Rule


def telling_premises(rule: Rule) -> list[Expression]:
    """Leaves out those that only say what the rule is about: `x.a IS NOT NULL` and `x:A|B`."""
    return [it for it in rule.premises if not guarded(it) and not (isinstance(it, Or) and it.choice)]


def forbidden_premise(rule: Rule) -> Expression | None:
    """Under REQUIRE false, the last premise is taken for what is wrong, unless it is a literal or a join."""
    last = telling_premises(rule)[-1:]
    return last[0] if last and as_literal(last[0]) is None and not agreed(last[0]) else None


def forbidden_cycle(rule: Rule, conclusion: int) -> Exists | None:
    """The test, if what fails is that a node is on no cycle."""
    if not rule.negative:
        failing = rule.conclusions[conclusion]
        test = failing.operand if isinstance(failing, Not) else None
    else:
        test = forbidden_premise(rule) if len(rule.pattern.nodes) == 1 else None
    return test if isinstance(test, Exists) and test.is_cycle_test else None


def forbidden_fault(rule: Rule) -> Fault:
    """For a rule that ends in REQUIRE false."""
    links, nodes, premises = rule.pattern.relationships, rule.pattern.nodes, telling_premises(rule)
    labels = {node.name: node.labels for node in nodes}
    if any(agreed(it) and len({labels.get(name) for name in it.variables}) == 1 for it in premises):
        return (
            Fault.DUPLICATE
            if all(name in labels for it in premises for name in it.variables)
            else Fault.OTHER
        )
    if premises or not links or len({(it.types, it.directed) for it in links}) > 1:
        return Fault.OTHER
    sources, targets = Counter(it.source for it in links), Counter(it.target for it in links)
    if links[0].directed and sources == targets == Counter(labels.keys()):
        return Fault.CYCLE
    if len(links) > 1 and len(sources) == len(targets) == 1:
        return Fault.PARALLEL_RELATIONSHIP
    is_fork = len(links) > 1 and len(nodes) == len(links) + 1 and 1 in (len(sources), len(targets))
    return Fault.SURPLUS_RELATIONSHIP if is_fork else Fault.OTHER
