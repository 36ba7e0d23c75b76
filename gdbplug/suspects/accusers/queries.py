"""A query rule. It says only which nodes its rows hold, so they share the blame."""

from gdbplug.rules.query_rule import QueryRule
from gdbplug.rules.syntax.spelling import value_text
from gdbplug.suspects.accusation import Accusation, Aspect, Breach, Fact
from gdbplug.suspects.model import Suspect, SuspectKind

_ONE_OF_SEVERAL = 0.5


def accuse(breach: Breach) -> list[Accusation] | None:
    if not isinstance(breach.rule, QueryRule):
        return None
    accusations = []
    for finding in breach.findings:
        others = len(finding.suspects) - 1
        beside = [f"{others:,} other node{'s' * (others > 1)}"] * (others > 0)
        beside += [f"{column} = {value_text(value)}" for column, value in finding.cause_values]
        problem = f"is returned by {breach.rule.name}" + (f", with {', '.join(beside)}" if beside else "")
        accusations += [
            Accusation(
                finding,
                Fact(Aspect.PLACE, each.node.id, "in a row"),
                Suspect(SuspectKind.OTHER, each.node, problem=problem),
                _ONE_OF_SEVERAL if others else 1.0,
            )
            for each in finding.suspects
        ]
    return accusations
