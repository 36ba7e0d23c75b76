"""What helps a person to judge a suspect: a drawing of its neighbours, and the values of its peers."""

from typing import NamedTuple

import numpy as np

from gdbplug.checking.node_names import NodeNames
from gdbplug.graph.arrays import Ids, distinct, ids_where
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import Value, shortened, value_key
from gdbplug.repairs.elements import rows_of
from gdbplug.repairs.trial import unsharded
from gdbplug.report.findings import node_name, value_text
from gdbplug.report.layout import Drawing, Edge, Vertex, lay_out
from gdbplug.suspects.model import Suspect, SuspectKind

WRONG = "\0wrong"  # the group of the boxes that are marked, which no label can be
_MOST_BOXES, _MOST_ARROWS, _MOST_VALUES, _WIDTH = 4, 8, 5, 440


class Neighbourhood(NamedTuple):
    drawing: Drawing
    more: int  # relationships of the suspect that are not drawn


class PeerValue(NamedTuple):
    value: Value
    holders: int
    is_own: bool


class Peers(NamedTuple):
    who: str
    values: list[PeerValue]  # the commonest, and the suspect's own
    total: int


def neighbourhood(graph: Snapshot, suspect: Suspect) -> Neighbourhood:
    """The wrong node is marked, or else the wrong relationship is dashed. Nodes of the finding come first."""
    wrong = [suspect.node.id, *(it.id for it in suspect.duplicates if it.id != suspect.node.id)][:3]
    end = [suspect.end.id] if suspect.end else []
    witness = list(suspect.findings[0].finding.witness.values())
    rows = rows_of(graph, {*wrong, *end, *witness})
    centre, marked = rows[suspect.node.id], [rows[node] for node in wrong]
    links = ids_where(np.isin(graph.sources, marked) | np.isin(graph.targets, marked))
    near = np.where(np.isin(graph.sources[links], marked), graph.targets[links], graph.sources[links])
    # One neighbour over each type of relationship tells more than several over one.
    varied = near[np.unique(graph.type_codes[links], return_index=True)[1]]
    named = [rows[node] for node in (*wrong, *end)] + [rows[node] for node in witness if rows[node] in near]
    boxes = list(dict.fromkeys([*named, *varied.tolist(), *near[:_MOST_BOXES].tolist()]))[:_MOST_BOXES]

    def is_wrong(link: int) -> bool:
        ends = int(graph.sources[link]), int(graph.targets[link])
        of_type = suspect.relationship_type in (None, graph.catalog.types[graph.type_codes[link]])
        return bool(end) and of_type and ends == (centre, rows[end[0]])

    among = links[np.isin(near, boxes)].tolist()
    drawn = sorted(among, key=lambda link: not is_wrong(link))[:_MOST_ARROWS]
    edges = [
        Edge(
            boxes.index(graph.sources[link]),
            boxes.index(graph.targets[link]),
            graph.catalog.types[graph.type_codes[link]],
            dashed=is_wrong(link),
        )
        for link in drawn
    ]
    vertices = []
    for row, node in zip(boxes, NodeNames(unsharded(graph)).of(np.array(boxes, np.int32)), strict=True):
        labels = ":".join(node.labels)
        note, is_marked = labels or "no label", row in marked and not end
        if is_marked and suspect.key:
            note = f"{suspect.key}: {'missing' if suspect.value is None else value_text(suspect.value)}"
        title = node_name(node) if node.name else f"#{node.id.rpartition(':')[2]}"
        vertices.append(Vertex(title, note, WRONG if is_marked else labels))
    if suspect.kind is SuspectKind.MISSING_RELATIONSHIP and not end:
        edges.append(Edge(0, len(vertices), suspect.relationship_type or "", directed=False, dashed=True))
        vertices.append(Vertex("missing", "", WRONG, dashed=True))
    return Neighbourhood(lay_out(tuple(vertices), tuple(edges), _WIDTH), len(links) - len(drawn))


def peers(graph: Snapshot, suspect: Suspect) -> Peers | None:
    """Those in its finding's group, or else all of its kind."""
    if suspect.key is None:
        return None
    if suspect.end:
        who = f"{suspect.relationship_type or 'All'} relationships"
        codes = graph.relationship_codes(suspect.key)[graph.relationships_of(suspect.relationship_type)]
    else:
        who, rows = _peer_nodes(graph, suspect)
        codes = graph.node_codes(suspect.key)[rows]
    own = MISSING if suspect.value is None else graph.values.codes_of([suspect.value])[0]
    found, counts = np.unique(codes, return_counts=True)
    shown = np.argsort(-counts, kind="stable")[:_MOST_VALUES].tolist()
    shown += [place for place in np.flatnonzero(found == own).tolist() if place not in shown]
    values = [graph.catalog.as_stored(suspect.key, it) for it in graph.values.decode(found[shown])]
    listed = [
        PeerValue(value, holders, value_key(value) == value_key(shortened(suspect.value)))
        for value, holders in zip(values, counts[shown].tolist(), strict=True)
    ]
    return Peers(who, listed, len(codes))


def _peer_nodes(graph: Snapshot, suspect: Suspect) -> tuple[str, Ids]:
    finding, who = suspect.findings[0].finding, f"{':'.join(suspect.node.labels) or 'All'} nodes"
    alike = graph.nodes_with(frozenset(suspect.node.labels)).copy()
    hubs = [node for node in finding.cause_nodes if node.id != suspect.node.id]
    hub_ids = [node.id for node in hubs] or list(set(finding.witness.values()) - {suspect.node.id})
    rows = rows_of(graph, [suspect.node.id, *hub_ids])
    own = rows[suspect.node.id]
    for key, value in finding.cause_values:
        if (holders := graph.node_codes(key) == graph.values.codes_of([value])[0])[own]:
            alike &= holders
            who += f" with {key} {value_text(value)}"
    for hub in (rows[node] for node in hub_ids if not alike[rows[node]]):
        near = distinct(
            np.concatenate([graph.sources[graph.targets == hub], graph.targets[graph.sources == hub]])
        )
        if own in near:
            name = NodeNames(unsharded(graph)).of(np.array([hub], np.int32))[0]
            return f"{who} around {name}", near[alike[near]]
    return who, ids_where(alike)
