"""Orders the blamed causes, and dresses as many as are wanted with names, values and a witness."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.checking.blame.case import NO_NODE, Blames
from gdbplug.checking.results import Finding, FindingKind, Suspect
from gdbplug.graph.arrays import distinct, range_positions
from gdbplug.graph.captions import NodeRef
from gdbplug.graph.values import Digest, Value, value_key
from gdbplug.matching.listing import Combinations, Lister
from gdbplug.matching.tables import Term
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.terms import Constant
from gdbplug.rules.syntax.printer import expression_text
from gdbplug.shards.interface import Shards
from gdbplug.shards.naming import named_nodes


def build_findings(
    shards: Shards, blamed: Sequence[Blames], limit: int | None, deadline: Deadline
) -> list[Finding]:
    """Most violations first; then by conclusion, and by the order of the source."""
    selections = [
        _Selection.of(blames, limit, deadline) for blames in blamed if len(blames.violations) and limit != 0
    ]
    if not selections:
        return []
    nodes = distinct(np.concatenate([column for it in selections for column in (*it.witnesses, it.ends)]))
    nodes = distinct(np.concatenate([nodes[nodes != NO_NODE], *(it.nodes for it in selections)])).astype(
        np.int32
    )
    described = named_nodes(shards, nodes)
    refs = dict(zip(nodes.tolist(), described, strict=True))
    findings = [
        finding for selection in selections for finding in _Writer(shards, selection, refs).findings()
    ]
    return sorted(findings, key=lambda finding: -finding.violations)[:limit]


@dataclass(frozen=True)
class _Selection:
    """The first few findings of some blames, still as columns."""

    blames: Blames
    chosen: np.ndarray
    matches: Combinations  # a violating match for each finding
    offsets: np.ndarray  # of each finding's suspects in the four columns below
    sides: np.ndarray
    nodes: np.ndarray
    ends: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, blames: Blames, limit: int | None, deadline: Deadline) -> "_Selection":
        case = blames.case
        sizes = np.bincount(blames.owners)
        starts = np.cumsum(sizes) - sizes
        chosen = np.lexsort((blames.rows[starts], blames.sides[starts], -blames.violations))[:limit]
        offsets = np.concatenate([[0], np.cumsum(sizes[chosen])])
        suspects = range_positions(starts[chosen], sizes[chosen])
        sides, rows = blames.sides[suspects], blames.rows[suspects]

        conclusion = case.plan.conclusions[case.number] if case.plan.conclusions else None
        lister = Lister(case.plan.join, case.tables, deadline, conclusion.condition if conclusion else None)
        matches = {part: np.zeros(len(chosen), np.int64) for part in range(len(case.tables))}
        columns = np.zeros((3, len(suspects)), np.int32)
        for side, (part, _) in enumerate(case.sides):
            here = np.flatnonzero(sides == side)
            columns[:, here] = [
                column.take(rows[here]) for column in (*case.holders(side), case.values(side))
            ]
            led = np.flatnonzero(sides[offsets[:-1]] == side)
            if len(led):
                for other, found in lister.first_completions(part, rows[offsets[led]]).items():
                    matches[other][led] = found
        return cls(blames, chosen, matches, offsets, sides, *columns)

    def read(self, part: int, term: Term) -> np.ndarray:
        return self.blames.case.tables[part][term].take(self.matches[part])

    @property
    def witnesses(self) -> list[np.ndarray]:
        split = self.blames.case.plan.split
        return [self.read(split.part_of(node), Term(node)) for node in range(len(split.labels))]


class _Writer:
    def __init__(self, shards: Shards, selection: _Selection, refs: dict[int, NodeRef]) -> None:
        self._shards, self._selection, self._refs = shards, selection, refs
        self._blames, self._case = selection.blames, selection.blames.case
        rule = self._case.plan.rule
        self._literal = rule.conclusions[self._case.number]
        self._fails = expression_text(self._literal)
        self._keys = [term.key if isinstance(term.key, str) else None for _, term in self._case.sides]

    def findings(self) -> list[Finding]:
        blames, chosen = self._blames, self._selection.chosen
        present = FindingKind.DIFFERENT if self._case.plan.conclusions else FindingKind.FORBIDDEN
        suspects = self._suspects()
        columns = zip(
            self._own_causes(suspects) if blames.shared is None else self._shared_causes(),
            blames.differs[chosen].tolist(),
            blames.violations[chosen].tolist(),
            suspects,
            self._expected(),
            blames.tied[chosen].tolist(),
            self._witnesses(),
            strict=True,
        )
        return [
            Finding(key, nodes, values, present if differs else FindingKind.MISSING, self._fails, *rest)
            for (key, nodes, values), differs, *rest in columns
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

    def _suspects(self) -> list[tuple[Suspect, ...]]:
        selection, refs = self._selection, self._refs
        columns = (selection.nodes.tolist(), selection.sides.tolist(), selection.ends.tolist())
        flat = [
            Suspect(refs[node], self._keys[side], value, refs.get(end))
            for node, side, end, value in zip(
                *columns, self._decoded(selection.values, selection.sides), strict=True
            )
        ]
        return [
            (flat[start],) if end == start + 1 else tuple(sorted(flat[start:end], key=_suspect_order))
            for start, end in pairwise(selection.offsets.tolist())
        ]

    def _expected(self) -> list[Value]:
        selection, literal = self._selection, self._literal
        match literal:
            case Comparison(_, Operator.EQ, Constant(value)):
                return [value] * len(selection.chosen)
        return self._decoded(self._blames.expected[selection.chosen], selection.sides[selection.offsets[:-1]])

    def _witnesses(self) -> list[dict[str, str]]:
        variables = [node.name for node in self._case.plan.rule.pattern.nodes]
        ids = [[self._refs[node].id for node in column.tolist()] for column in self._selection.witnesses]
        return [dict(zip(variables, match, strict=False)) for match in zip(*ids, strict=True)]

    def _own_causes(
        self, suspects: list[tuple[Suspect, ...]]
    ) -> list[tuple[str, tuple[NodeRef, ...], tuple[()]]]:
        causes: list[tuple[str, tuple[NodeRef, ...], tuple[()]]] = []
        for blamed in suspects:
            key = self._fails
            nodes: tuple[NodeRef, ...] = ()
            for suspect in blamed:
                # Parallel relationships have no lasting identity but their ends and their value.
                key += f" | {suspect.key} = {_lasting(suspect.value)}" if suspect.end else f" | {suspect.key}"
                nodes += (suspect.node, suspect.end) if suspect.end else (suspect.node,)
            causes.append((key, nodes, ()))
        return causes

    def _shared_causes(self) -> list[tuple[str, tuple[NodeRef, ...], tuple[tuple[str, Value], ...]]]:
        selection, as_stored = self._selection, self._shards.catalog.as_stored
        shared = [(term.key, selection.read(part, term)) for part, term in self._blames.shared or ()]
        nodes = [[self._refs[node] for node in column.tolist()] for key, column in shared if key is None]
        values = [(str(key), self._shards.values.decode(column)) for key, column in shared if key is not None]
        return [
            (
                f"{self._fails} | group"
                + "".join(f" {key} = {_lasting(column[row])}" for key, column in values),
                tuple(sorted((column[row] for column in nodes), key=lambda node: node.id)),
                tuple((key, as_stored(key, column[row])) for key, column in values),
            )
            for row in range(len(selection.chosen))
        ]


def _suspect_order(suspect: Suspect) -> tuple[str, ...]:
    return (
        suspect.node.id,
        suspect.key or "",
        *((suspect.end.id, _lasting(suspect.value)) if suspect.end else ()),
    )


def _lasting(value: Value) -> str:
    """The same text for equal values, whichever of them was read first."""
    return value.fingerprint.hex() if isinstance(value, Digest) else repr(value_key(value))
