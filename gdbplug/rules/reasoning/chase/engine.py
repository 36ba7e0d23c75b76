"""Applies rules to a shape until nothing new follows (Fan, Wu and Xu, "Functional Dependencies for Graphs").

Rules are grouped by shape, so embeddings are searched once for each pair of shapes. Within a group they are
filed under their premises, so a chase looks only at those that a new fact could set off. A premise that
is no literal can be set off by too much, so its rule is tried again in each round.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from gdbplug.rules.query_rule import QueryRule
from gdbplug.rules.reasoning.chase.clause import Clause
from gdbplug.rules.reasoning.chase.facts import Facts
from gdbplug.rules.reasoning.chase.knowledge import Knowledge, Sign
from gdbplug.rules.reasoning.chase.shapes import Embedding, EmbeddingSearch, Shape

# Enough for all 8! placements of eight alike nodes. Only many parallel relationships need more.
MOST_STEPS = 120_000


class Derivation(NamedTuple):
    reached: bool  # the goal, or a contradiction
    applied: list[Clause]


@dataclass(eq=False)
class _Group:
    shape: Shape
    unconditional: list[Clause] = field(default_factory=list)
    retried: list[Clause] = field(default_factory=list)
    # By element, key, and the code of the constant that the premise asks for (None for any other premise).
    waiting: dict[tuple[int, str, Hashable], list[Clause]] = field(default_factory=dict)

    def add(self, clause: Clause) -> None:
        if not clause.premises.has_only_literals:
            self.retried.append(clause)
            return
        if not clause.premises.atoms:
            self.unconditional.append(clause)
        triggers = {
            (*term, atom.code if atom.operator is Sign.EQ else None)
            for atom in clause.premises.atoms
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
        self._has_only_literals = True
        for clause in clauses:
            self.add(clause)

    def add(self, clause: Clause) -> None:
        if isinstance(clause.rule, QueryRule):  # nothing is known of what it says
            return
        self._has_only_literals &= clause.has_only_literals
        if clause.shape not in self._group_of:
            self._group_of[clause.shape] = _Group(clause.shape)
            self._groups.append(self._group_of[clause.shape])
            self._direction_matters |= any(link.directed for link in clause.shape.links)
        self._group_of[clause.shape].add(clause)

    def run(self, shape: Shape, wanted: Clause | None = None) -> Derivation:
        """Whether every match of `shape` must satisfy `wanted`; by default, whether there can be none."""
        outcome = self._run_as_drawn(shape, wanted)
        cases = shape.split_on_direction() if self._direction_matters and not outcome.reached else []
        if not cases:
            return outcome
        applied = []
        for case in cases:
            outcome = self.run(case, wanted)
            if not outcome.reached:
                return outcome
            applied += outcome.applied
        return Derivation(True, applied)

    def forget(self, shape: Shape) -> None:
        """Frees the embeddings found in a shape that will not be asked about again."""
        self._placements.pop(shape, None)

    def _run_as_drawn(self, shape: Shape, wanted: Clause | None) -> Derivation:
        only_literals = self._has_only_literals and (wanted is None or wanted.has_only_literals)
        proof = _Proof(None if only_literals else shape, wanted)
        while not (proof.reached() or proof.reached_with(self._placements_in(shape))):
            # With a new label or type, more patterns may lie within the shape.
            if proof.facts is None or not proof.facts.grow():
                return Derivation(False, proof.applied)
            shape = proof.facts.shape
            proof.knowledge.tell_again()
        return Derivation(True, proof.applied)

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


class _Proof:
    """One run of the chase. Without a shape it keeps no `facts`, which literals do not need."""

    def __init__(self, shape: Shape | None, wanted: Clause | None) -> None:
        self.knowledge = Knowledge()
        self.facts = None if shape is None else Facts(shape, self.knowledge)
        self.applied: list[Clause] = []
        self._goal = None if wanted is None or wanted.rule.negative else wanted.conclusions
        self._not_to_retry: set[tuple[Clause, Embedding]] = set()
        if wanted and self.facts:
            self.facts.assume(wanted.premises.formula())
        elif wanted:
            for atom in wanted.premises.atoms:
                self.knowledge.assume(atom)

    def reached(self) -> bool:
        goal, facts, knowledge = self._goal, self.facts, self.knowledge
        if knowledge.contradicted or goal is None:
            return knowledge.contradicted
        if facts is None:
            return all(map(knowledge.holds, goal.atoms))
        return facts.holds(goal.formula())

    def reached_with(self, placements: _Placements) -> bool:
        """Applies the clauses that lie there, until the goal is reached or nothing new follows."""
        for group, embedding in placements.all:
            if group.unconditional and self._reached_by(group.unconditional, embedding):
                return True
        while not self._reached_by_news(placements):
            if self.facts is None:
                return False
            count, learned = len(self.applied), self.facts.propagate()
            for group, embedding in placements.all:
                if group.retried and self._reached_by(group.retried, embedding):
                    return True
            if self.reached():
                return True
            if not (learned or len(self.applied) > count):
                return False
        return True

    def _reached_by_news(self, placements: _Placements) -> bool:
        knowledge = self.knowledge
        while knowledge.news:
            terms, knowledge.news = dict.fromkeys(knowledge.news), []
            for term in terms:
                key, codes = term[1], {None, knowledge.code_of(term)}
                for group, embedding, element in placements.by_element.get(term[0], ()):
                    for code in codes:
                        clauses = group.waiting.get((element, key, code))
                        if clauses and self._reached_by(clauses, embedding):
                            return True
        return False

    def _reached_by(self, clauses: Iterable[Clause], embedding: Embedding) -> bool:
        for clause in clauses:
            if clause.in_force and self._applies(clause, embedding) and self._conclude(clause, embedding):
                self.applied.append(clause)
                # A formula costs more to test, so that waits for the end of the round.
                if self.knowledge.contradicted if self.facts else self.reached():
                    return True
        return False

    def _applies(self, clause: Clause, embedding: Embedding) -> bool:
        premises = clause.premises
        if premises.has_only_literals:
            return all(self.knowledge.holds(atom.within(embedding)) for atom in premises.atoms)
        assert self.facts is not None
        if (clause, embedding) in self._not_to_retry or not self.facts.holds(premises.formula(embedding)):
            return False
        self._not_to_retry.add((clause, embedding))
        return True

    def _conclude(self, clause: Clause, embedding: Embedding) -> bool:
        """Returns whether the conclusions told anything new."""
        knowledge, told = self.knowledge, clause.rule.negative
        knowledge.contradicted |= told
        if self.facts and not clause.conclusions.has_only_literals:
            return self.facts.assume(clause.conclusions.formula(embedding))
        for atom in clause.conclusions.atoms:
            placed = atom.within(embedding)
            if not knowledge.holds(placed):
                knowledge.assume(placed)
                told = True
        return told
