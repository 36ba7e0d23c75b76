"""A key: no two nodes agree on some properties."""

from gdbplug.rules.english.grammar import listed
from gdbplug.rules.expressions.comparison import agreed
from gdbplug.rules.expressions.elements import SameElement
from gdbplug.rules.syntax.spelling import name_text
from gdbplug.suspects.accusation import Accusation, Aspect, Breach, Fact
from gdbplug.suspects.guesses import folded
from gdbplug.suspects.model import MergeDuplicates, Suspect, SuspectKind
from gdbplug.suspects.phrases import first_few


def accuse(breach: Breach) -> list[Accusation] | None:
    rule = breach.rule
    shared = [side for premise in breach.premises if (side := agreed(premise))]
    forbids_pairs = rule.negative or isinstance(breach.condition, SameElement)
    twins = {name for premise in breach.premises if agreed(premise) for name in premise.variables}
    if not (forbids_pairs and len(twins) == 2 and twins.isdisjoint(rule.pattern.relationship_names)):
        return None
    if any(
        len(it.variables) > 1 and not (agreed(it) or isinstance(it, SameElement)) for it in breach.premises
    ):
        return None
    keys = list(dict.fromkeys(term.key for side in shared for term in side.properties))
    same = listed([name_text(key) for key in keys])
    accusations = []
    for finding in breach.findings:
        members = tuple(sorted({each.node for each in finding.suspects}, key=lambda node: node.id))
        if len(members) < 2:
            continue
        merge = MergeDuplicates(members)
        for node in members:
            others = (each.told_from(node) for each in members if each != node)
            problem = f"has the same {same} as {first_few(others, len(members) - 1)}"
            # Of a pair, neither is a duplicate once the other has its right key.
            holders = members if len(members) == 2 else (node,)
            accusations.append(
                Accusation(
                    finding,
                    Fact(Aspect.IDENTITY, node.id),
                    Suspect(SuspectKind.DUPLICATE, node, correction=merge, problem=problem),
                    _certainty(len(members)),
                    [Fact(Aspect.VALUE, holder.id, key) for holder in holders for key in keys],
                    _keeps_its_key,
                )
            )
    return accusations


def _certainty(member_count: int) -> float:
    """A value that many nodes share is more likely a filler than a sign that they are one."""
    return min(1.0, 0.5 + 1 / member_count)


def _keeps_its_key(corrected: Suspect) -> bool:
    return corrected.expected is None or folded(corrected.expected) == folded(corrected.value)
