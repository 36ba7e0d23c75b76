"""Turns a suspect's correction into edits, or says why it is left."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

from gdbplug.graph.values import Value, shortened, value_key
from gdbplug.repairs.elements import Elements
from gdbplug.repairs.model import Action, Edit, Element, Repair, RepairKind
from gdbplug.rules.syntax.spelling import can_be_written, name_text, value_text
from gdbplug.suspects.model import (
    AddLabel,
    ConvertType,
    DeleteParallel,
    MergeDuplicates,
    Reverse,
    RuleFinding,
    SetValue,
    Suspect,
    SwapValues,
)
from gdbplug.wording import counted


class NoRepairError(Exception):
    """Its message is the reason."""


def doubt_about(suspect: Suspect) -> str | None:
    """Why the data does not say what is right, if it does not."""
    if suspect.correction is None:
        return (
            "It is a tie: either side may be wrong."
            if suspect.tied
            else "The data does not say what is right."
        )
    is_guess = isinstance(suspect.correction, SetValue) and not vouching(suspect)
    return "The value is only a guess." if is_guess else None


def vouching(suspect: Suspect) -> list[RuleFinding]:
    """The findings whose rule or majority gives the value to set. One that is merely spelt alike has none."""
    if not isinstance(suspect.correction, SetValue):
        return []
    wanted = value_key(suspect.correction.value)
    return [
        each
        for each in suspect.findings
        if value_key(each.finding.expected) == wanted and (not each.finding.tied or suspect.value is None)
    ]


def drafted(suspect: Suspect, elements: Elements) -> list[Repair]:
    """One repair, but for a set of duplicates one for each group of exact copies in it."""
    subject = (
        suspect.subject.replace("The ", "the ", 1) if suspect.subject.startswith("The ") else suspect.subject
    )
    key = name_text(suspect.key or "")

    def repair(kind: RepairKind, sentence: str, *edits: Edit) -> list[Repair]:
        return [Repair(kind, suspect, sentence, edits, _seen(edits, elements))]

    match suspect.correction:
        case SetValue(value) | ConvertType(value):
            if not can_be_written(value):
                raise NoRepairError("The right value cannot be written as Cypher.")
            holder, name = _holder(suspect, elements), str(suspect.key)
            edit, new = Edit(Action.SET, holder, (name,), value), value_text(value)
            old = value_text(shortened(holder.properties.get(name)))
            if isinstance(suspect.correction, ConvertType):
                return repair(
                    RepairKind.CONVERT_TYPE, f"Convert {key} of {subject} from {old} to {new}.", edit
                )
            instead = "" if suspect.value is None else f" from {old}"
            return repair(RepairKind.SET_VALUE, f"Set {key} of {subject}{instead} to {new}.", edit)
        case SwapValues(other_key):
            edit = Edit(Action.SWAP, _holder(suspect, elements), (str(suspect.key), other_key))
            return repair(
                RepairKind.SWAP_VALUES, f"Swap {key} and {name_text(other_key)} of {subject}.", edit
            )
        case AddLabel(label):
            edit = Edit(Action.LABEL, elements.node(suspect.node.id), value=label)
            return repair(RepairKind.ADD_LABEL, f"Add the label {name_text(label)} to {subject}.", edit)
        case Reverse():
            edits = [Edit(Action.MOVE, link, ends=link.ends[::-1]) for link in _links(suspect, elements)]
            return repair(RepairKind.REVERSE, f"Reverse {subject}.", *edits)
        case DeleteParallel():
            groups = _exact_copies(_links(suspect, elements), "The parallel relationships differ")
            edits = [Edit(Action.DELETE, copy, twin=first) for first, *copies in groups for copy in copies]
            sentence = f"Delete {counted(len(edits), 'copy', 'copies')} of {subject}."
            return repair(RepairKind.DELETE_PARALLEL, sentence, *edits)
        case MergeDuplicates(members):
            nodes = [elements.node(member.id) for member in members]
            return [
                _merge(suspect, group, elements) for group in _exact_copies(nodes, "The duplicates differ")
            ]
    raise AssertionError(suspect.correction)


def _links(suspect: Suspect, elements: Elements) -> list[Element]:
    assert suspect.end is not None
    if links := elements.between(suspect.node.id, suspect.end.id, suspect.relationship_type):
        return links
    raise NoRepairError("It is not clear which relationship is meant.")


def _holder(suspect: Suspect, elements: Elements) -> Element:
    def holds(element: Element) -> bool:
        return _same(element.properties.get(str(suspect.key)), suspect.value)

    choices = _links(suspect, elements) if suspect.end else [elements.node(suspect.node.id)]
    holders = list(filter(holds, choices))
    if len(holders) != 1:
        raise NoRepairError(f"It is not clear which {'relationship' if suspect.end else 'value'} is meant.")
    return holders[0]


def _same(one: Value, other: Value) -> bool:
    return value_key(shortened(one)) == value_key(shortened(other))


def _exact_copies(elements: Sequence[Element], otherwise: str) -> list[list[Element]]:
    groups: dict[Hashable, list[Element]] = defaultdict(list)
    for element in elements:
        groups[element.content].append(element)
    if copies := [group for group in groups.values() if len(group) > 1]:
        return copies
    one, other = elements[0].properties, elements[-1].properties
    keys = sorted(key for key in {*one, *other} if not _same(one.get(key), other.get(key)))
    where = ", ".join(map(name_text, keys[:3])) + " and more" * (len(keys) > 3)
    raise NoRepairError(f"{otherwise} in {where or 'their labels or types'}.")


def _merge(suspect: Suspect, group: list[Element], elements: Elements) -> Repair:
    """The node with the most relationships stays. One that it has already is deleted, and not moved."""
    kept, *copies = sorted(group, key=lambda it: (-len(elements.around(it.id)), elements.node_rows[it.id]))
    members = {node.id for node in group}

    def moved_ends(link: Element) -> tuple[str, ...]:
        if len(members.intersection(link.ends)) > 1:
            raise NoRepairError("The duplicates are related to each other, so they may be two things.")
        return tuple(kept.id if end in members else end for end in link.ends)

    present = {(moved_ends(link), link.content): link for link in elements.around(kept.id)}
    edits = []
    for copy in copies:
        links = [((moved_ends(link), link.content), link) for link in elements.around(copy.id)]
        edits += [
            Edit(Action.DELETE, link, twin=present[place])
            if place in present
            else Edit(Action.MOVE, link, ends=place[0])
            for place, link in links
        ]
        edits.append(Edit(Action.DELETE, copy, twin=kept))
        for place, link in links:
            present.setdefault(place, link)
    node = next(member for member in suspect.duplicates if member.id == kept.id)
    sentence = f"Merge {counted(len(copies), 'exact copy', 'exact copies')} into {node}"
    if moves := sum(edit.action is Action.MOVE for edit in edits):
        sentence += f", moving {counted(moves, 'relationship')}"
    if repeats := len(edits) - len(copies) - moves:
        sentence += f", without {counted(repeats, 'relationship')} that it has already"
    about = suspect._replace(node=node)
    return Repair(RepairKind.MERGE, about, f"{sentence}.", tuple(edits), _seen(edits, elements))


def _seen(edits: Iterable[Edit], elements: Elements) -> tuple[Element, ...]:
    seen = {it.id: it for edit in edits for it in (edit.element, edit.twin) if it}
    ends = {end: elements.node(end) for element in seen.values() for end in element.ends}
    return tuple((seen | ends).values())
