"""Applies rules to a shape until nothing new follows (Fan, Wu and Xu, "Functional Dependencies for Graphs").

Rules are grouped by shape, so embeddings are searched once for each pair of shapes. Within a group they are
filed under their premises, so a chase looks only at those that a new fact could set off.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gdbplug.rules.model import Rule
from gdbplug.rules.reasoning.chase.knowledge import Atom, Knowledge, Sign
from gdbplug.rules.reasoning.chase.shapes import Embedding, EmbeddingSearch, Shape, elements

# Enough for all 8! placements of eight alike nodes. Only many parallel relationships need more.
MOST_STEPS = 120_000


@dataclass(eq=False, slots=True)
class Clause:
    rule: Rule
    shape: Shape
    premises: tuple[Atom, ...]
    conclusions: tuple[Atom, ...]
    can_apply: bool  # `shape` and `premises` say all that the rule asks of a match
    goal: tuple[Atom, ...] | None  # what proves it; None if only a contradiction does
    in_force: bool = True

    @classmethod
    def of(cls, rule: Rule) -> "Clause":
        numbers = elements(rule.pattern)
        premises, conclusions = (
            tuple(atom for each in side if (atom := Atom.of(each, numbers)))
            for side in (rule.premises, rule.conclusions)
        )
        has_choice = any(each.alternatives for each in rule.pattern.relationships)
        can_apply = len(premises) == len(rule.premises) and not has_choice
        goal = conclusions if len(conclusions) == len(rule.conclusions) else None
        return cls(rule, Shape.of(rule.pattern), premises, conclusions, can_apply, goal)


class Derivation(NamedTuple):
    reached: bool  # the goal, or a contradiction
    applied: list[Clause]


@dataclass(eq=False)
class _Group:
    shape: Shape
    unconditional: list[Clause] = field(default_factory=list)
    # By element, key, and the code of the constant that the premise asks for (None for any other premise).
    waiting: dict[tuple[int, str, Hashable], list[Clause]] = field(default_factory=dict)

    def add(self, clause: Clause) -> None:
        if not clause.premises:
            self.unconditional.append(clause)
        triggers = {
            (*term, atom.code if atom.operator is Sign.EQ else None)
            for atom in clause.premises
            for term in filter(None, (atom.left, atom.right))
        }
        for trigger in triggers:
            self.waiting.setdefault(trigger, []).append(clause)


@dataclass
class _Placements:
    """Where the groups lie within one shape."""

    groups_seen: int = 0
    all: list[tuple[_Group, Embedding]] = field(default_factory=list)
    by_element: dict[int, list[tuple[_Group, Embedding, int]]] = field(default_factory=dict)


class Chase:
    def __init__(self, clauses: Iterable[Clause] = (), most_steps: int = MOST_STEPS) -> None:
        self.complete = True  # no search for embeddings was cut short
        self._most_steps = most_steps
        self._groups: list[_Group] = []
        self._group_of: dict[Shape, _Group] = {}
        self._placements: dict[Shape, _Placements] = {}
        self._direction_matters = False
        for clause in clauses:
            self.add(clause)

    def add(self, clause: Clause) -> None:
        if not clause.can_apply:
            return
        if clause.shape not in self._group_of:
            self._group_of[clause.shape] = _Group(clause.shape)
            self._groups.append(self._group_of[clause.shape])
            self._direction_matters |= any(link.directed for link in clause.shape.links)
        self._group_of[clause.shape].add(clause)

    def run(self, shape: Shape, given: Sequence[Atom] = (), goal: Sequence[Atom] | None = None) -> Derivation:
        """Whether every match of `shape` that satisfies `given` must satisfy `goal`; None is `false`."""
        outcome = self._run_as_drawn(shape, given, goal)
        cases = shape.split_on_direction() if self._direction_matters and not outcome.reached else []
        if not cases:
            return outcome
        applied = []
        for case in cases:
            outcome = self.run(case, given, goal)
            if not outcome.reached:
                return outcome
            applied += outcome.applied
        return Derivation(True, applied)

    def forget(self, shape: Shape) -> None:
        """Frees the embeddings found in a shape that will not be asked about again."""
        self._placements.pop(shape, None)

    def _run_as_drawn(self, shape: Shape, given: Sequence[Atom], goal: Sequence[Atom] | None) -> Derivation:
        knowledge = Knowledge()
        applied: list[Clause] = []

        def reached() -> bool:
            return knowledge.contradicted or (goal is not None and all(map(knowledge.holds, goal)))

        def reached_by(clauses: Iterable[Clause], embedding: Embedding) -> bool:
            for clause in clauses:
                if clause.in_force and _apply(clause, embedding, knowledge):
                    applied.append(clause)
                    if reached():
                        return True
            return False

        for atom in given:
            knowledge.assume(atom)
        if reached():
            return Derivation(True, applied)
        placements = self._placements_in(shape)
        for group, embedding in placements.all:
            if group.unconditional and reached_by(group.unconditional, embedding):
                return Derivation(True, applied)
        while knowledge.news:
            terms, knowledge.news = dict.fromkeys(knowledge.news), []
            for term in terms:
                key, codes = term[1], {None, knowledge.code_of(term)}
                for group, embedding, element in placements.by_element.get(term[0], ()):
                    for code in codes:
                        clauses = group.waiting.get((element, key, code))
                        if clauses and reached_by(clauses, embedding):
                            return Derivation(True, applied)
        return Derivation(False, applied)

    def _placements_in(self, shape: Shape) -> _Placements:
        placements = self._placements.setdefault(shape, _Placements())
        for group in self._groups[placements.groups_seen :]:
            part = group.shape
            if not part.vocabulary <= shape.vocabulary or len(part.links) > len(shape.links):
                continue
            search = EmbeddingSearch(part, shape, self._most_steps)
            spoken_of = [*range(len(part.labels)), *(~link for link in part.named)]
            for embedding in search.embeddings():
                placements.all.append((group, embedding))
                for element in spoken_of:
                    placements.by_element.setdefault(embedding[element], []).append(
                        (group, embedding, element)
                    )
            self.complete &= search.complete
        placements.groups_seen = len(self._groups)
        return placements


def _apply(clause: Clause, embedding: Embedding, knowledge: Knowledge) -> bool:
    """Draws the conclusions if the premises hold. Returns whether that told anything new."""
    for atom in clause.premises:
        if not knowledge.holds(atom.within(embedding)):
            return False
    told = clause.rule.negative
    knowledge.contradicted |= told
    for atom in clause.conclusions:
        placed = atom.within(embedding)
        if not knowledge.holds(placed):
            knowledge.assume(placed)
            told = True
    return told
