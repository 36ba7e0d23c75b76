"""The ways in which tools name the columns of their tables of nodes and relationships.

The tables of one graph follow one convention: the first in `CONVENTIONS` that some table shows.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.tables.admin_header import admin_field, has_key_column, has_type
from gdbplug.formats.tables.layout import Field, InputTable, Layout, Role
from gdbplug.formats.typed_text import DeclaredType
from gdbplug.graph.names import words
from gdbplug.graph.records import DEFAULT_TYPE

DIRECTIONS = ("directed", "undirected", "mixed")
# Names are compared in lower case, without spaces or underscores.
_END_PAIRS = (
    *(
        (start + suffix, end + suffix)
        for start, end in (("source", "target"), ("from", "to"), ("src", "dst"), ("source", "destination"))
        for suffix in ("", "id", "node", "nodeid")
    ),
    *(("start" + suffix, "end" + suffix) for suffix in ("id", "node", "nodeid")),
    *((f"{name}1", f"{name}2") for name in ("node", "id", "vertex")),
    ("src", "dest"),
    ("head", "tail"),
)
_TYPE_NAMES: Sequence[str] = (
    "type",
    "relationship",
    "relation",
    "relationshiptype",
    "edgetype",
    "kind",
    "label",
)
_USUAL_NAMES = {
    *(name for pair in _END_PAIRS for name in pair),
    *_TYPE_NAMES,
    *("id", "key", "code", "name", "title", "labels", "category", "weight", "value", "date", "description"),
    *("subject", "predicate", "object", "index", "email", "city", "country"),
}
_GENERIC_WORDS = re.compile(
    r"(?i)(?:^|[-_. ])(?:nodes?|vertex|vertices|edges?|edge_?list|links|rels|relationships?)(?=$|[-_. ])"
)
_DATE_OR_TIME = re.compile(r"\d{4}-\d\d-\d\d(?:[T ].*)?|\d\d?[./]\d\d?[./]\d{4}|\d\d?:\d\d(?::\d\d)?")
_FEWEST_CAPTIONS = 10
_KGX_LISTS = {
    *("category", "publications", "qualifiers", "same_as", "xref", "xrefs", "synonym"),
    *(f"{kind}_synonym" for kind in ("exact", "broad", "narrow", "related")),
    *("provided_by", "knowledge_source", "aggregator_knowledge_source", "supporting_data_source"),
}


@dataclass(frozen=True)
class Convention:
    name: str
    is_shown_by: Callable[[InputTable], bool]
    layouts: Callable[[InputTable], list[Layout]]  # none for a table that is not of this convention
    lacks: str  # why such a table is skipped
    implies_nodes: bool = False  # without a table of nodes, the ends of the relationships are the nodes
    keeps_empty_text: bool = False  # "" is an empty text, not a missing one
    trims_spaces: bool = False
    quotes_tab_separated: bool = True


def is_usual_name(name: str) -> bool:
    """True for what is far more often the name of a column than a value in one."""
    is_id = name.lower().endswith("_id") and name.replace("_", "").isalnum()
    return _folded(name) in _USUAL_NAMES or name in ("~id", "~from") or is_id or has_type(name)


def _folded(name: str) -> str:
    return re.sub(r"[ _-]", "", name.lower())


def _position(names: Sequence[str], wanted: Sequence[str]) -> int | None:
    """Of the column that has the earliest of the `wanted` names."""
    folded = list(map(_folded, names))
    return next((folded.index(name) for name in wanted if name in folded), None)


def end_positions(names: Sequence[str]) -> tuple[int, int] | None:
    """Of two columns that are named like the ends of an edge."""
    folded = {_folded(name): position for position, name in reversed(list(enumerate(names)))}
    return next(((folded[a], folded[b]) for a, b in _END_PAIRS if a in folded and b in folded), None)


def _ends(table: InputTable) -> tuple[int, int] | None:
    """Like `end_positions`, but dates or times under `from` and `to` are a period."""
    ends = end_positions(table.columns)
    if ends and _folded(table.columns[ends[0]]) == "from" and len(table.columns) > 2:
        starts = table.first_values(ends[0])
        return None if starts and all(map(_DATE_OR_TIME.fullmatch, starts)) else ends
    return ends


def _holds_captions(table: InputTable, position: int) -> bool:
    """Gephi's Label is a caption. It takes that name in lower case too, and then no two are alike."""
    values = table.first_values(position) if table.columns[position] == "label" else []
    return table.columns[position] == "Label" or len(set(values)) == len(values) >= _FEWEST_CAPTIONS


def _fields(table: InputTable, roles: Mapping[int, Role], array_delimiter: str | None = None) -> list[Field]:
    """The columns without a role are properties: text, unless a name such as born:int says otherwise."""
    fields = []
    for position, written in enumerate(table.columns):
        if role := roles.get(position):
            field = Field(position, written, role)
        elif has_type(written):
            field = admin_field(position, written, table.heading)
        else:
            field = Field(position, written, Role.PROPERTY if written else Role.IGNORE, written)
        fields.append(replace(field, array_delimiter=array_delimiter))
    return fields


def _roles(table: InputTable, by_name: Mapping[str, Role]) -> dict[int, Role]:
    return {position: by_name[name] for position, name in enumerate(table.columns) if name in by_name}


def _named_after(table: InputTable) -> str:
    """`person` for person_nodes.csv, and nothing for nodes.csv."""
    return _GENERIC_WORDS.sub("", table.subject).strip("-_. ")


def _admin(table: InputTable) -> list[Layout]:
    if not has_key_column(table.columns):
        return []
    if "_start:id" in table.columns and "_end:id" in table.columns:
        raise InputError(
            f"{table.name} is APOC's CSV export with useTypes, in which APOC leaves numbers out.",
            "Export with apoc.export.json.all, or without useTypes.",
        )
    fields = tuple(admin_field(at, written, table.heading) for at, written in enumerate(table.columns))
    roles = {field.role for field in fields}
    if Role.END_ID in roles:
        return [Layout(table, fields, "" if Role.TYPE in roles else table.subject or DEFAULT_TYPE)]
    return [Layout(table, fields, stands_alone=Role.ID not in roles)]


def _gremlin(table: InputTable) -> list[Layout]:
    of_edges = "~from" in table.columns or "~to" in table.columns
    if not of_edges and "~id" not in table.columns:
        return []
    roles = {"~id": Role.ID, "~label": Role.LABEL}
    if of_edges:
        roles = {"~id": Role.IGNORE, "~label": Role.TYPE, "~from": Role.START_ID, "~to": Role.END_ID}
    fields = []
    for field in _fields(table, _roles(table, roles), ";"):
        # Neptune keeps a date as the instant at which it starts.
        name = "datetime" if field.value_type.name == "date" else field.value_type.name
        value_type, key = replace(field.value_type, name=name), field.key.replace("\\:", ":")
        fields.append(replace(field, key=key, value_type=value_type, escapes_delimiter=True))
    return [Layout(table, tuple(fields), "edge" if of_edges else "vertex")]


def _is_apoc(table: InputTable) -> bool:
    return list(table.columns[:2]) == ["_id", "_labels"] or {"_start", "_end", "_type"} <= set(table.columns)


def _apoc(table: InputTable) -> list[Layout]:
    """One table: the columns of nodes, then `_start`, `_end`, `_type` and the columns of relationships."""
    if not _is_apoc(table):
        return []
    roles = {"_id": Role.ID, "_labels": Role.LABEL, "_start": Role.START_ID, "_end": Role.END_ID}
    by_position = _roles(table, roles | {"_type": Role.TYPE})
    fields = [
        Field(
            at,
            name,
            by_position.get(at, Role.PROPERTY),
            "" if at in by_position else name,
            array_delimiter=":",
        )
        for at, name in enumerate(table.columns)
    ]
    split = table.columns.index("_start") if "_start" in table.columns else len(fields)
    ignored = [Field(field.position, field.written, Role.IGNORE) for field in fields]
    is_mixed = 0 < split < len(fields)
    nodes = Layout(table, (*fields[:split], *ignored[split:]), is_mixed=is_mixed)
    relationships = Layout(table, (*ignored[:split], *fields[split:]), is_mixed=is_mixed)
    return [nodes] * (split > 0) + [relationships] * (split < len(fields))


def _is_kgx(table: InputTable) -> bool:
    if {"subject", "predicate", "object"} <= set(table.columns):
        return True
    categories = table.first_values(table.columns.index("category")) if "category" in table.columns else []
    return "id" in table.columns and any("biolink:" in category for category in categories)


def _kgx(table: InputTable) -> list[Layout]:
    roles = {"subject": Role.START_ID, "predicate": Role.TYPE, "object": Role.END_ID}
    if not roles.keys() <= set(table.columns):
        roles = {"id": Role.ID, "category": Role.LABEL}
        if "id" not in table.columns:
            return []
    fields = [
        replace(field, key="id")
        if field.role is Role.ID
        else replace(field, value_type=DeclaredType("string", is_array=True))
        if field.key in _KGX_LISTS
        else field
        for field in _fields(table, _roles(table, roles), "|")
    ]
    return [Layout(table, tuple(fields))]


def _edges(table: InputTable, ends: tuple[int, int]) -> Layout:
    roles = {ends[0]: Role.START_ID, ends[1]: Role.END_ID}
    direction, type_names = _position(table.columns, ["type"]), _TYPE_NAMES
    values = [] if direction is None else table.first_values(direction)
    if direction is not None and values and all(value.lower() in DIRECTIONS for value in values):
        roles[direction], type_names = Role.DIRECTION, ("kind",)
    elif "Source" in table.columns and "Label" in table.columns:
        type_names = _TYPE_NAMES[:-1]  # Gephi's Label is a caption
    if (kind := _position(table.columns, type_names)) is not None:
        roles.setdefault(kind, Role.TYPE)
    fields = [
        replace(field, value_type=DeclaredType("double"))
        if field.written.lower() == "weight" and table.delimiter
        else field
        for field in _fields(table, roles)
    ]
    return Layout(table, tuple(fields), _named_after(table) or DEFAULT_TYPE)


def _nodes_and_edges(table: InputTable) -> list[Layout]:
    if ends := _ends(table):
        return [_edges(table, ends)]
    position = _position(table.columns, ["id", "nodeid", "vertexid"])
    if position is None:
        first = words(table.columns[0])
        if _named_after(table) == table.subject and first[-1:] not in (["id"], ["key"], ["name"], ["node"]):
            return []
        position = 0
    roles = {position: Role.ID}
    labels = _position(table.columns, ["labels", "label"])
    if labels is not None and not _holds_captions(table, labels):
        roles.setdefault(labels, Role.LABEL)
    fields = _fields(table, roles)
    fields[position] = replace(fields[position], key=table.columns[position])
    return [Layout(table, tuple(fields), "" if Role.LABEL in roles.values() else _named_after(table))]


def _first_two_columns(table: InputTable) -> list[Layout]:
    return [_edges(table, end_positions(table.columns) or (0, 1))] if len(table.columns) > 1 else []


def _rows(table: InputTable) -> list[Layout]:
    fields = _fields(table, {})
    if (position := _position(table.columns, ["id"])) is not None:
        fields[position] = replace(fields[position], role=Role.ID)
    return [Layout(table, tuple(fields), table.subject or "Row", stands_alone=True)]


ADMIN = Convention(
    "neo4j-admin's tables",
    lambda table: has_key_column(table.columns),
    _admin,
    "it has no neo4j-admin header. Nodes need an :ID column, and relationships :START_ID, :END_ID and :TYPE",
    keeps_empty_text=True,
)
APOC = Convention("APOC's CSV export", _is_apoc, _apoc, "it has neither the column _id nor _start")
EDGE_LIST = Convention(
    "an edge list",
    lambda table: True,
    _first_two_columns,
    "it has one column",
    implies_nodes=True,
    trims_spaces=True,
)
PLAIN = Convention("a plain table", lambda table: True, _rows, "")
CONVENTIONS = (
    ADMIN,
    Convention(
        "Gremlin's tables",
        lambda table: not {"~id", "~from", "~to"}.isdisjoint(table.columns),
        _gremlin,
        "it has no column ~id",
        keeps_empty_text=True,
        trims_spaces=True,
    ),
    APOC,
    Convention(
        "KGX",
        _is_kgx,
        _kgx,
        "it has no column id, nor subject, predicate and object",
        implies_nodes=True,
        quotes_tab_separated=False,
    ),
    Convention(
        "nodes and edges",
        lambda table: _ends(table) is not None,
        _nodes_and_edges,
        "it has no column id, nor two such as source and target",
        implies_nodes=True,
    ),
    PLAIN,
)


def convention_of(tables: Sequence[InputTable], asked_format: str | None) -> Convention:
    if asked_format in ("table", "edges"):
        return PLAIN if asked_format == "table" else EDGE_LIST
    return next(each for each in CONVENTIONS if each is PLAIN or any(map(each.is_shown_by, tables)))


def lay_out(tables: Sequence[InputTable], convention: Convention) -> list[Layout]:
    """The layouts of the tables that follow `convention`. The others are named as skipped."""
    layouts = []
    for table in tables:
        layouts += (own := convention.layouts(table))
        if not own:
            progress.warn(f"Skipped {table.name}: {convention.lacks}.")
    return layouts
