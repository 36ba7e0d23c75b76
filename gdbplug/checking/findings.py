"""Orders the blamed causes, and gives as many as are wanted their names, values and a violating match."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.checking.blame.case import NO_NODE, Blames
from gdbplug.checking.chosen_blames import ChosenBlames
from gdbplug.checking.culprits import forbidden_cycle, forbidden_fault, forbidden_premise
from gdbplug.checking.derived import Deriver
from gdbplug.checking.diagnosis import Diagnoser, Diagnosis
from gdbplug.checking.gathered import Gathered
from gdbplug.checking.node_names import NodeNames
from gdbplug.checking.plan import ConclusionForm, Meanings
from gdbplug.checking.results import Accused, Connections, Fault, Finding, FindingKind
from gdbplug.checking.sentences import told, told_as_cycle, told_as_duplicates
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.captions import NodeRef
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.values import Digest, Value, shortened, value_key
from gdbplug.matching.evaluation import Frame
from gdbplug.matching.parts import slots_of
from gdbplug.matching.subqueries import paths_over
from gdbplug.matching.tables import Term
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.subqueries import Exists
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.syntax.printer import expression_text
from gdbplug.shards.interface import Shards

_Cause = tuple[str, tuple[NodeRef, ...], tuple[tuple[str, Value], ...]]  # a finding's key, nodes and values


@dataclass(frozen=True)
class FindingBuilder:
    """For one rule."""

    shards: Shards
    deriver: Deriver
    meanings: Meanings
    deadline: Deadline

    @cached_property
    def names(self) -> NodeNames:
        return NodeNames(self.shards)

    def build(self, blamed: Sequence[Blames], limit: int | None) -> list[Finding]:
        """Most violations first; then by conclusion, and by the order of the source."""
        selections = [
            ChosenBlames.of(it, limit, self.deadline) for it in blamed if len(it.violations) and limit != 0
        ]
        if not selections:
            return []
        nodes = np.concatenate([column for it in selections for column in (*it.witnesses, it.ends, it.nodes)])
        self.names.fetch(nodes[nodes != NO_NODE])
        findings = [
            finding for selection in selections for finding in _FindingWriter(self, selection).findings()
        ]
        return sorted(findings, key=lambda finding: -finding.violations)[:limit]


class _FindingWriter:
    def __init__(self, builder: FindingBuilder, selection: ChosenBlames) -> None:
        self._builder, self._shards, self._refs = builder, builder.shards, builder.names.known
        self._selection, self._blames, self._case = selection, selection.blames, selection.blames.case
        self._rule, conclusions = self._case.plan.rule, self._case.plan.conclusions
        self._form = conclusions[self._case.number].form if conclusions else None
        self._conclusion = self._rule.conclusions[self._case.number]
        self._fails = expression_text(self._conclusion)
        self._keys = [term.key if isinstance(term.key, str) else None for _, term in self._case.sides]
        self._variables = {slot: name for name, slot in slots_of(self._rule.pattern).items()}

    def findings(self) -> list[Finding]:
        blames, chosen = self._blames, self._selection.chosen
        present = FindingKind.DIFFERENT if self._form else FindingKind.FORBIDDEN
        suspects = self._suspects()
        columns = zip(
            self._causes(suspects),
            blames.differs[chosen].tolist(),
            blames.violations[chosen].tolist(),
            suspects,
            self._expected(),
            blames.tied[chosen].tolist(),
            self._witnesses(),
            strict=True,
        )
        findings = [
            Finding(key, nodes, values, present if differs else FindingKind.MISSING, self._fails, *rest)
            for (key, nodes, values), differs, *rest in columns
        ]
        return self._diagnosed(findings)

    def _causes(self, suspects: list[tuple[Accused, ...]]) -> list[_Cause]:
        if forbidden_cycle(self._rule, self._case.number):
            return [(f"{self._fails} | cycle", (blamed[0].node,), ()) for blamed in suspects]
        if self._form is ConclusionForm.ELEMENTS:
            return self._element_causes()
        return self._own_causes(suspects) if self._blames.shared is None else self._shared_causes()

    def _diagnosed(self, findings: list[Finding]) -> list[Finding]:
        """Findings on literals speak for themselves. The others are put into words here."""
        if test := forbidden_cycle(self._rule, self._case.number):
            return self._with_cycles(findings, test)
        is_whole = len(self._case.tables) == 1
        if self._form is ConclusionForm.ELEMENTS:
            blamed = tuple(dict.fromkeys(self._variables[term.slot] for _, term in self._case.sides))
            return list(map(told, findings, self._diagnose(self._conclusion, blamed, wanted=True)))
        if self._form is None and is_whole and (premise := forbidden_premise(self._rule)):
            diagnoses = self._diagnose(premise, self._rule.pattern.variables, wanted=False)
            return list(map(told, findings, diagnoses))
        is_derived = any(term in self._builder.meanings for _, term in self._blames.shared or ())
        if self._form is None and is_derived and forbidden_fault(self._rule) is Fault.DUPLICATE:
            return list(map(told_as_duplicates, findings))
        return findings

    def _frame(self, graph: Gathered, bindings: dict[str, np.ndarray]) -> Frame:
        return graph.frame(bindings, frozenset(self._rule.pattern.relationship_names), self._builder.deadline)

    def _diagnose(self, condition: Expression, blamed: tuple[str, ...], wanted: bool) -> list[Diagnosis]:
        split, read, pattern = self._case.plan.split, self._selection.read, self._rule.pattern
        bindings = {name: read(split.part_of(slot), Term(slot)) for slot, name in self._variables.items()}
        nodes = np.concatenate([bindings[node.name] for node in pattern.nodes])
        graph, names = self._builder.deriver.around(nodes, condition, pattern), self._builder.names
        diagnoser = Diagnoser(
            pattern, self._frame(graph, bindings), blamed, lambda ids: names.of(graph.piece.global_nodes(ids))
        )
        return diagnoser.diagnose(condition, wanted)

    def _with_cycles(self, findings: list[Finding], test: Exists) -> list[Finding]:
        selection, types = self._selection, test.pattern.relationships[0].types
        whole = self._builder.deriver.whole(test.footprint(frozenset()))
        paths = paths_over(self._frame(whole, {test.variables[0]: selection.nodes}), types)
        members = (selection.nodes[start:end].tolist() for start, end in pairwise(selection.offsets.tolist()))
        cycles = [paths.shortest_cycle(min(nodes, key=lambda node: self._refs[node].id)) for nodes in members]
        self._builder.names.fetch(np.concatenate(cycles))
        return [
            told_as_cycle(finding, tuple(self._refs[node] for node in cycle), types)
            for finding, cycle in zip(findings, cycles, strict=True)
        ]

    def _decoded(self, codes: np.ndarray, sides: np.ndarray) -> list[Value]:
        """The values as each side's property holds them."""
        pairs = list(zip(codes.tolist(), sides.tolist(), strict=True))
        wanted = list(set(pairs))
        values = self._shards.values.decode([code for code, _ in wanted])
        as_stored = self._shards.catalog.as_stored
        stored = {
            pair: as_stored(self._keys[pair[1]] or "", value)
            for pair, value in zip(wanted, values, strict=True)
        }
        return [stored[pair] for pair in pairs]

    def _suspects(self) -> list[tuple[Accused, ...]]:
        selection, refs = self._selection, self._refs
        fault, around = self._fault()
        keys, values = self._suspected_values()
        flat = [
            Accused(
                refs[node],
                key,
                value,
                refs.get(end),
                fault if key is None else Fault.MISSING_VALUE if value is None else Fault.WRONG_VALUE,
                neighbours=around,
            )
            for node, end, key, value in zip(
                selection.nodes.tolist(), selection.ends.tolist(), keys, values, strict=True
            )
        ]
        return [
            (flat[start],) if end == start + 1 else tuple(sorted(flat[start:end], key=_suspect_order))
            for start, end in pairwise(selection.offsets.tolist())
        ]

    def _fault(self) -> tuple[Fault, Connections | None]:
        """Of a suspect that has no property to blame."""
        if test := forbidden_cycle(self._rule, self._case.number):
            return Fault.CYCLE, Connections(tuple(sorted(test.pattern.relationships[0].types)), Direction.OUT)
        return Fault.OTHER if self._form else forbidden_fault(self._rule), None

    def _suspected_values(self) -> tuple[list[str | None], list[Value]]:
        """A derived value is shown as the stored one that it comes from, if there is just one."""
        selection = self._selection
        keys = [self._keys[side] for side in selection.sides.tolist()]
        stored = np.array([key is not None for key in self._keys]).take(selection.sides)
        values = self._decoded(np.where(stored, selection.values, MISSING), selection.sides)
        for side, (_, term) in enumerate(self._case.sides):
            read = (
                set(self._builder.meanings[term][0].properties) if term in self._builder.meanings else set()
            )
            if len(read) == 1:
                [source], here = read, np.flatnonzero(selection.sides == side)
                rows = selection.rows.take(here)
                nodes = np.concatenate([column.take(rows) for column in self._case.holders(side)])
                graph = self._builder.deriver.around(nodes[nodes != NO_NODE], source, self._rule.pattern)
                frame = self._frame(graph, {source.variable: self._case.elements(side).take(rows)})
                for position, value in zip(here.tolist(), frame.values(source).to_list(), strict=True):
                    keys[position], values[position] = source.key, shortened(value)
        return keys, values

    def _expected(self) -> list[Value]:
        selection = self._selection
        codes, sides = self._blames.expected[selection.chosen], selection.sides[selection.offsets[:-1]]
        match self._conclusion:
            case Comparison(Property(), Operator.EQ, Constant(value)):
                return [value] * len(codes)
        meanings = [self._builder.meanings.get(term) for _, term in self._case.sides]
        if meanings[0] is None:
            return self._decoded(codes, sides)
        # What a function of a property should be does not say what the property should be.
        is_stored = [meaning is not None and isinstance(meaning[0], Property) for meaning in meanings]
        return list(
            map(shortened, meanings[0][1].decode(np.where(np.take(is_stored, sides), codes, MISSING)))
        )

    def _witnesses(self) -> list[dict[str, str]]:
        variables = [node.name for node in self._case.plan.rule.pattern.nodes]
        ids = [[self._refs[node].id for node in column.tolist()] for column in self._selection.witnesses]
        return [dict(zip(variables, match, strict=False)) for match in zip(*ids, strict=True)]

    def _element_causes(self) -> list[_Cause]:
        case, rows = self._case, self._selection.rows
        elements = [side for side, key in enumerate(self._keys) if key is None]
        holders = zip(
            *(column.take(rows).tolist() for side in elements for column in case.holders(side)), strict=True
        )
        values = [
            (key, self._shards.values.decode(case.values(side).take(rows)))
            for side, key in enumerate(self._keys)
            if key
        ]
        causes: list[_Cause] = []
        for row, held in enumerate(holders):
            nodes = tuple(self._refs[node] for node in held if node != NO_NODE)
            key = self._fails + "".join(f" | {key} = {_lasting(column[row])}" for key, column in values)
            if len(nodes) > 1:
                # A finding is known by its sorted nodes, so the key says which of them has which role.
                ids = sorted(node.id for node in nodes)
                key += f" | roles {' '.join(str(ids.index(node.id)) for node in nodes)}"
            causes.append((key, nodes, ()))
        return causes

    def _own_causes(self, suspects: list[tuple[Accused, ...]]) -> list[_Cause]:
        causes: list[_Cause] = []
        for blamed in suspects:
            key = self._fails
            nodes: tuple[NodeRef, ...] = ()
            for suspect in blamed:
                # Parallel relationships have no lasting identity but their ends and their value.
                key += f" | {suspect.key} = {_lasting(suspect.value)}" if suspect.end else f" | {suspect.key}"
                nodes += (suspect.node, suspect.end) if suspect.end else (suspect.node,)
            causes.append((key, nodes, ()))
        return causes

    def _shared_causes(self) -> list[_Cause]:
        selection, as_stored = self._selection, self._shards.catalog.as_stored
        shared = [(term, selection.read(part, term)) for part, term in self._blames.shared or ()]
        nodes = [
            [self._refs[node] for node in column.tolist()] for term, column in shared if term.key is None
        ]
        values = [self._named_values(term, column) for term, column in shared if term.key is not None]
        return [
            (
                f"{self._fails} | group"
                + "".join(f" {key} = {_lasting(column[row])}" for key, column in values),
                tuple(sorted((column[row] for column in nodes), key=lambda node: node.id)),
                tuple((key, as_stored(key, column[row])) for key, column in values),
            )
            for row in range(len(selection.chosen))
        ]

    def _named_values(self, term: Term, codes: np.ndarray) -> tuple[str, list[Value]]:
        if term not in self._builder.meanings:
            return str(term.key), self._shards.values.decode(codes)
        expression, dictionary = self._builder.meanings[term]
        return expression.noun(str).words, list(map(shortened, dictionary.decode(codes)))


def _suspect_order(suspect: Accused) -> tuple[str, ...]:
    return (
        suspect.node.id,
        suspect.key or "",
        *((suspect.end.id, _lasting(suspect.value)) if suspect.end else ()),
    )


def _lasting(value: Value) -> str:
    """The same text for equal values, whichever of them was read first."""
    return value.fingerprint.hex() if isinstance(value, Digest) else repr(value_key(value))
