"""Gives a finding the sentence of its diagnosis, of its duplicates or of its cycle."""

from dataclasses import replace

from gdbplug.checking.diagnosis import Diagnosis
from gdbplug.checking.results import SUSPECTS_IN_A_SENTENCE, Finding
from gdbplug.graph.captions import NodeRef
from gdbplug.rules.english.grammar import listed
from gdbplug.rules.syntax.printer import name_text, value_text
from gdbplug.wording import counted

_NODES_TOLD_OF_A_CYCLE = 12


def told(finding: Finding, diagnosis: Diagnosis) -> Finding:
    words = diagnosis.words + (
        "" if diagnosis.expected is None else f"; expected {value_text(diagnosis.expected)}"
    )
    return replace(
        finding,
        suspects=tuple(sorted(diagnosis.suspects, key=lambda each: (each.node.id, each.key or ""))),
        expected=diagnosis.expected,
        diagnosis=f"T{words[1:]}." if words.startswith("the relationship") else f"{words}.",
    )


def told_as_duplicates(finding: Finding) -> Finding:
    named = [str(suspect) for suspect in finding.suspects[:SUSPECTS_IN_A_SENTENCE]]
    more = len(finding.suspects) - len(named)
    shared = listed([f"{words} {value_text(value)}" for words, value in finding.cause_values])
    return replace(
        finding, diagnosis=f"{listed(named + [f'{more:,} more'] * bool(more))} share the {shared}."
    )


def told_as_cycle(finding: Finding, cycle: tuple[NodeRef, ...], types: frozenset[str]) -> Finding:
    steps = [str(node) for node in cycle[:_NODES_TOLD_OF_A_CYCLE]] + ["…"] * (
        len(cycle) > _NODES_TOLD_OF_A_CYCLE
    )
    names = listed([name_text(name) for name in sorted(types)], "or")
    size = counted(len(cycle), f"{names} relationship".lstrip())
    words = f"A cycle of {size}: {' → '.join([*steps, steps[0]])}."
    on_it = {node.id for node in cycle}
    if more := sum(suspect.node.id not in on_it for suspect in finding.suspects):
        words += f" Other cycles join it to {counted(more, 'more node')}."
    return replace(finding, diagnosis=words, cycle=cycle)
