"""Every node must reach some place. One broken relationship strands all the nodes that lie before it."""

from gdbplug.graph.adjacency import Direction
from gdbplug.rules.expressions.subqueries import Exists
from gdbplug.suspects.accusation import Accusation, Aspect, Breach, Fact
from gdbplug.suspects.model import Suspect, SuspectKind


def accuse(breach: Breach) -> list[Accusation] | None:
    test = breach.condition
    step = test.step if isinstance(test, Exists) and len(test.variables) == 1 else None
    if step is None or step.relationship.length is None or step.relationship.length.most is not None:
        return None
    stranded = {finding.witness[step.start] for finding in breach.findings}
    onward = {}
    for link in breach.lookup.links(stranded, step.relationship.types):
        near, far = (link.source.id, link.target.id)[:: -1 if step.direction is Direction.IN else 1]
        if near in stranded and far in stranded:
            onward[near] = far
    causes = _last_nodes(onward)
    name, cycle = f"path {test.canonical(lambda _: '')}", f"cycle {step.relationship.type}"
    problem = str(test.trait(negated=True) or "lacks a path")
    accusations = []
    for finding in breach.findings:
        node = finding.suspects[0].node
        cause = causes.get(node.id, node.id)
        grounds = [Fact(Aspect.PLACE, cause, name), Fact(Aspect.PLACE, cause, cycle)]
        claim = Suspect(SuspectKind.MISSING_RELATIONSHIP, node, None, step.relationship.type, problem=problem)
        accusations.append(Accusation(finding, Fact(Aspect.PLACE, node.id, name), claim, 1, grounds))
    return accusations


def _last_nodes(onward: dict[str, str]) -> dict[str, str]:
    """Where the way from each node ends, or closes a cycle.

    >>> _last_nodes({"a": "b", "b": "c"})
    {'a': 'c', 'b': 'c'}
    """
    last: dict[str, str] = {}
    for node in sorted(onward):
        way: dict[str, None] = {}
        while node in onward and node not in last and node not in way:
            way[node] = None
            node = onward[node]
        last |= dict.fromkeys(way, last.get(node, node))
    return last
