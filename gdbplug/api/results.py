"""What the Python interface returns, and how it becomes Arrow tables and networkx graphs."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from gdbplug.checking.results import CheckResult, Finding
from gdbplug.graph.captions import NodeRef
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import Value
from gdbplug.gspan.labels import plain_label
from gdbplug.gspan.results import PatternResult
from gdbplug.mining.results import MiningResult
from gdbplug.placement.result import Placement
from gdbplug.rules.syntax.printer import value_text
from gdbplug.suspects.model import Suspect

if TYPE_CHECKING:
    import networkx

_TEXT = pa.string()
_SUSPECTS_SHOWN = 10


class Graph:
    """A graph in memory, ready for any analysis."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self.node_count, self.relationship_count = snapshot.node_count, snapshot.relationship_count

    def __repr__(self) -> str:
        return repr(self._snapshot)

    def to_networkx(self) -> "networkx.MultiGraph":
        """Nodes have `labels` and edges `label`, beside their properties. Long values are only digests."""
        read = self._snapshot
        graph, ids = _empty_graph(read.catalog.directed), read.node_ids.to_pylist()
        nodes: list[dict[str, Any]] = [
            {"labels": sorted(read.catalog.label_sets[code])} for code in read.label_codes
        ]
        edges: list[dict[str, Any]] = [{"label": read.catalog.types[code]} for code in read.type_codes]
        for attributes, columns, decode in (
            (nodes, read.node_columns, read.node_values),
            (edges, read.relationship_columns, read.relationship_values),
        ):
            for key, column in columns.items():
                rows, _ = column.present()
                for row, value in zip(rows.tolist(), decode(key, rows), strict=True):
                    attributes[row].setdefault(key, value)
        graph.add_nodes_from(zip(ids, nodes, strict=True))
        ends = zip(read.sources.tolist(), read.targets.tolist(), edges, strict=True)
        graph.add_edges_from((ids[source], ids[target], attributes) for source, target, attributes in ends)
        return graph


class Suspects(tuple[Suspect, ...]):
    """Each wrong thing once, likeliest first."""

    def __repr__(self) -> str:
        lines = [f"{each.score:.2f}  {each.sentence}" for each in self[:_SUSPECTS_SHOWN]]
        more = [f"and {len(self) - len(lines):,} more"] * (len(self) > len(lines))
        return "\n".join(lines + more) or "<no suspects>"

    def to_arrow(self) -> pa.Table:
        """Values are Cypher literals, since their types differ."""
        columns = dict(id=_TEXT, name=_TEXT, labels=pa.list_(_TEXT), property=_TEXT, relationship_to=_TEXT)
        columns |= dict(kind=_TEXT, value=_TEXT, expected=_TEXT, score=pa.float64(), rules=pa.list_(_TEXT))
        rows = [
            (
                *(
                    each.node.id,
                    each.node.name,
                    each.node.labels,
                    each.key,
                    each.end.id if each.end else None,
                ),
                *(each.kind.value, _literal(each.value), _literal(each.expected), each.score, each.rules),
            )
            for each in self
        ]
        return _table(columns, rows)


@dataclass(frozen=True, repr=False)
class Checked(CheckResult):
    """`suspects` has what is wrong. `rules` has each rule's counts and findings, in the order given."""

    suspects: Suspects = field(default=Suspects(), kw_only=True)

    def __repr__(self) -> str:
        lines = [f"{result.name}: {result.headline}" for result in self.rules]
        return "\n".join([repr(self.suspects), ""] * bool(self.suspects) + lines) or "<no rules>"

    def to_json(self, explain: bool = False) -> dict[str, Any]:
        return {"suspects": [each.to_json() for each in self.suspects], **super().to_json(explain)}

    def to_arrow(self) -> pa.Table:
        """A row for each suspect of each finding. Values are Cypher literals, since their types differ."""
        columns = dict(rule=_TEXT, finding=pa.int64(), kind=_TEXT, violations=pa.float64(), node=_TEXT)
        columns |= dict(labels=pa.list_(_TEXT), name=_TEXT, property=_TEXT, value=_TEXT, expected=_TEXT)
        # A count can pass 64 bits.
        if self.violations < 2**63:
            columns["violations"] = pa.int64()
        count = int if self.violations < 2**63 else float
        rows = [
            (
                *(result.name, number, finding.kind.value, count(finding.violations)),
                *described,
                _literal(finding.expected),
            )
            for result in self.rules
            for number, finding in enumerate(result.findings)
            for described in _suspect_cells(finding)
        ]
        return _table(columns, rows)

    def to_networkx(self) -> "networkx.MultiGraph":
        """One violating match for each finding. A node's `suspect_of` lists the rules that blame it."""
        graph = _empty_graph(directed=True)
        for result in self.rules:
            for finding in result.findings:
                for node in result.rule.pattern.nodes:
                    _add_node(graph, NodeRef(finding.witness[node.name], tuple(sorted(node.labels))))
                for suspect in finding.suspects:
                    blamed_by = _add_node(graph, suspect.node)["suspect_of"]
                    blamed_by += [] if result.name in blamed_by else [result.name]
                for link in result.rule.pattern.relationships:
                    ends = finding.witness[link.source], finding.witness[link.target]
                    graph.add_edge(*ends, key=link.type or "", label=link.type)
        return graph


class Mined(MiningResult):
    """`rules` has the rules, best first. If a budget ran out, `complete` is false."""

    def __repr__(self) -> str:
        return "\n".join(f"{rule.name}: {rule.sentence}" for rule in self.rules) or "<no rules>"

    def to_arrow(self) -> pa.Table:
        columns = dict(
            name=_TEXT, id=_TEXT, sentence=_TEXT, text=_TEXT, support=pa.int64(), confidence=pa.float64()
        )
        return _table(columns, [tuple(getattr(rule, column) for column in columns) for rule in self.rules])

    def to_networkx(self) -> "list[networkx.MultiGraph]":
        """Each rule's pattern, with the rule's `name` and `text` as graph attributes."""
        graphs = []
        for mined in self.rules:
            pattern = mined.rule.pattern
            directed = all(link.directed for link in pattern.relationships)
            graph = _empty_graph(directed, name=mined.name, text=mined.text)
            graph.add_nodes_from((node.name, {"labels": sorted(node.labels)}) for node in pattern.nodes)
            graph.add_edges_from(
                (link.source, link.target, {"label": link.type}) for link in pattern.relationships
            )
            graphs.append(graph)
        return graphs


class Patterns(PatternResult):
    """`patterns` has the frequent subgraphs. If the time budget ran out, `complete` is false."""

    def __repr__(self) -> str:
        return f"<{len(self.patterns):,} frequent patterns{'' if self.complete else ', partial'}>"

    def to_arrow(self) -> pa.Table:
        columns = dict(
            text=_TEXT, support=pa.int64(), node_count=pa.int64(), edge_count=pa.int64(), cypher=_TEXT
        )
        rows = [(it.text, it.support, len(it.nodes), len(it.edges), it.cypher) for it in self.patterns]
        return _table(columns, rows)

    def to_networkx(self) -> "list[networkx.MultiGraph]":
        """Each pattern, with its `support` as a graph attribute."""
        graphs = []
        for pattern in self.patterns:
            graph = _empty_graph(pattern.directed, support=pattern.support)
            graph.add_nodes_from(
                (at, {"label": plain_label(label)}) for at, label in enumerate(pattern.nodes)
            )
            graph.add_edges_from((*ends, {"label": plain_label(label)}) for *ends, label in pattern.edges)
            graphs.append(graph)
        return graphs


class Placed:
    """A partition. `cut` counts the edges between shards, or sums their weights."""

    def __init__(self, node_ids: pa.Array, placement: Placement) -> None:
        self._node_ids, self._placement = node_ids, placement
        self.cut, self.shard_sizes, self.degree_loads = (
            placement.cut,
            placement.shard_sizes,
            placement.degree_loads,
        )

    def __repr__(self) -> str:
        return f"<{len(self.shard_sizes):,} shards with a cut of {self.cut:,}>"

    def to_json(self) -> dict[str, Any]:
        return self._placement.summary()

    def to_arrow(self) -> pa.Table:
        return pa.table({"node": self._node_ids, "shard": self._placement.shard_of})

    def to_networkx(self) -> "networkx.MultiGraph":
        """The undirected graph, with each node's `shard`."""
        placement, ids = self._placement, np.array(self._node_ids.to_pylist(), object)
        graph = _empty_graph(directed=False)
        graph.add_nodes_from(
            (node, {"shard": shard}) for node, shard in zip(ids, placement.shard_of.tolist(), strict=True)
        )
        graph.add_edges_from(zip(ids[placement.sources], ids[placement.targets], strict=True))
        return graph


def _empty_graph(directed: bool, **attributes: Any) -> "networkx.MultiGraph":
    import networkx

    return networkx.MultiDiGraph(**attributes) if directed else networkx.MultiGraph(**attributes)


def _add_node(graph: "networkx.MultiGraph", node: NodeRef) -> dict[str, Any]:
    """Adds to what is known of the node, and returns its attributes."""
    graph.add_node(node.id)
    known: dict[str, Any] = graph.nodes[node.id]
    known["labels"] = sorted({*known.get("labels", ()), *node.labels})
    known.setdefault("suspect_of", [])
    if node.name is not None:
        known["name"] = node.name
    return known


def _suspect_cells(finding: Finding) -> list[tuple[Any, ...]]:
    """A query rule's row without nodes still gets a row, of nulls."""
    cells = [
        (it.node.id, it.node.labels, it.node.name, it.key, _literal(it.value)) for it in finding.suspects
    ]
    return [*cells] or [(None,) * 5]


def _literal(value: Value) -> str | None:
    return None if value is None else value_text(value)


def _table(columns: dict[str, pa.DataType], rows: list[tuple[Any, ...]]) -> pa.Table:
    return pa.table(
        {name: pa.array([row[at] for row in rows], kind) for at, (name, kind) in enumerate(columns.items())}
    )
