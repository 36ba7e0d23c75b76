"""No loops, and no cycles."""

from gdbplug.rules.expressions.logic import Not
from gdbplug.rules.expressions.subqueries import Exists
from gdbplug.rules.model import PatternRelationship
from gdbplug.rules.syntax.spelling import name_text
from gdbplug.suspects.accusation import Accusation, Aspect, Breach, Fact
from gdbplug.suspects.model import Suspect, SuspectKind
from gdbplug.suspects.phrases import first_few


def accuse(breach: Breach) -> list[Accusation] | None:
    link = _closing_link(breach)
    if link is None:
        return None
    accusations = []
    for finding in breach.findings:
        members = list(dict.fromkeys(each.node for each in finding.suspects))
        if len(members) == 1 and finding.violations == 1:
            [node] = members
            claim = Suspect(SuspectKind.CYCLE, node, node, link.type, problem="is a loop")
            accusations.append(Accusation(finding, Fact(Aspect.LINK, node.id, link.type, node.id), claim))
            continue
        names = first_few((node.name or node.id for node in members), len(members))
        over = f" over {name_text(link.type)}" if link.type else ""
        problem = f"is on a cycle of {len(members):,}{over}: {names}"
        # One wrong relationship closes it, and any member may be the one that it starts from.
        for node in members:
            claim = Suspect(SuspectKind.CYCLE, node, None, link.type, tied=True, problem=problem)
            fact = Fact(Aspect.PLACE, node.id, f"cycle {link.type}")
            accusations.append(Accusation(finding, fact, claim, 0.5))
    return accusations


def _closing_link(breach: Breach) -> PatternRelationship | None:
    links = breach.rule.pattern.relationships
    match breach.condition:
        case Not(Exists() as test) if test.step and test.step.start == test.step.end.name:
            return test.step.relationship
    is_loop = len(links) == 1 and links[0].source == links[0].target
    return links[0] if is_loop and breach.rule.negative and not breach.premises else None
