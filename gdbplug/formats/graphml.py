"""GraphML as a `GraphSource`, as APOC, networkx, Gephi and TinkerPop write it. It is streamed, twice."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from xml.parsers import expat

from gdbplug.errors import InputError
from gdbplug.formats.file_source import FileSource
from gdbplug.formats.text import LONGEST_RECORD, MEBIBYTE, utf8_chunks
from gdbplug.formats.typed_text import TYPE_NAMES, parse_scalar, shown
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection
from gdbplug.graph.records import DEFAULT_TYPE, Node, Relationship, node_batches, relationship_batches
from gdbplug.graph.values import Value

DEEPEST_NESTING = 100

_TYPE_ALIASES = {"integer": "long", "int": "long", "char": "string"}
_DIGIT_BOOLEANS = {"0": "false", "1": "true"}


@dataclass
class _Key:
    name: str
    type: str = "string"
    is_list: bool = False

    def value(self, text: str) -> Value:
        if self.type != "string" and not text.strip():
            return None
        if not self.is_list:
            return self._item(text)
        try:
            items = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
        except (ValueError, RecursionError):
            items = None
        if not isinstance(items, list) or not all(isinstance(item, str | bool) for item in items):
            raise ValueError('expected a list such as ["a", "b"]')
        return [self._item(item if isinstance(item, str) else json.dumps(item)) for item in items]

    def _item(self, text: str) -> Value:
        text.encode()  # a lone surrogate from a JSON escape is a ValueError
        return parse_scalar(
            _DIGIT_BOOLEANS.get(text, text) if self.type == "boolean" else text, self.type, {}
        )


@dataclass
class _Element:
    """A node or an edge."""

    attributes: dict[str, str]
    place: str
    data: dict[str, tuple[_Key, str]] = field(default_factory=dict)

    def required(self, name: str) -> str:
        if not self.attributes.get(name):
            raise InputError(f"{self.place}: this element needs the attribute {name}.")
        return self.attributes[name]

    def take_marker(self, attribute: str, keys: tuple[str, ...]) -> str:
        """The labels or the type. APOC writes them both as an XML attribute and as data."""
        marker = self.attributes.get(attribute)
        for key in keys:
            if key in self.data and marker in (None, self.data[key][1]):
                marker = self.data.pop(key)[1]
                if attribute not in self.attributes:
                    break
        return marker or ""

    def properties(self, wanted: Callable[[str], bool]) -> dict[str, Value]:
        values = {}
        for name, (key, text) in self.data.items():
            try:
                values[name] = key.value(text) if wanted(name) else None
            except ValueError as error:
                raise InputError(
                    f"{self.place}: {shown(text)} does not fit the key {name!r}: {error}."
                ) from None
        return values


class _Reader:
    """One pass over the file, which collects the elements of one tag."""

    def __init__(self, path: Path, tag: str) -> None:
        self._path, self._name, self._tag = path, str(path), tag
        self.directed: bool | None = None
        self.keys: dict[str, _Key] = {}
        self._defaults: dict[str, tuple[_Key, str]] = {}
        self._open: list[_Element | _Key | None] = []  # one entry for each open XML element
        self._text: list[str] | None = None  # of the open <data> or <default>
        self._finished: list[_Element] = []
        self._last_boundary = 0
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity

    def elements(self) -> Iterator[_Element]:
        bytes_read = 0
        try:
            for chunk in utf8_chunks(self._path):
                if not bytes_read and chunk.lstrip().startswith(b"<?xml"):
                    # Blank lines above the declaration move below it, so that line numbers hold.
                    declaration = chunk.lstrip().partition(b"?>")
                    chunk = b"".join([*declaration[:2], chunk[: chunk.index(b"<")], declaration[2]])
                self._parser.Parse(chunk)
                bytes_read += len(chunk)
                if bytes_read - self._last_boundary > LONGEST_RECORD:
                    raise self._error(
                        f"an element is over {LONGEST_RECORD // MEBIBYTE} MiB, which is the limit."
                    )
                yield from self._finished
                self._finished = []
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            place = f"{self._name}, line {error.lineno}, column {error.offset + 1}"
            raise InputError(f"{place}: this is not valid XML ({expat.ErrorString(error.code)}).") from None
        if self.directed is None:
            raise InputError(f"{self._name} has no <graph> element.")
        yield from self._finished

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self._open[-1] if self._open else None
        opened: _Element | _Key | None = None
        self._text = None  # data that holds elements, such as yEd's drawings, is no property
        if len(self._open) >= DEEPEST_NESTING:
            raise self._error(f"elements nest deeper than {DEEPEST_NESTING}, which is the limit.")
        if tag == "data":
            if isinstance(parent, _Element):
                key_id = attributes.get("key", "")
                opened, self._text = self.keys.get(key_id) or _Key(key_id), []
        elif not self._open and tag != "graphml":
            raise self._error(f"this XML starts with <{tag}>, so it is not GraphML.")
        elif tag in ("node", "edge"):
            self._last_boundary = self._parser.CurrentByteIndex
            if "directed" in attributes and (attributes["directed"] in ("true", "1")) != self.directed:
                raise self._error("directed and undirected edges are mixed, which gdbplug cannot hold.")
            if tag == self._tag:
                opened = _Element(attributes, self._place(), dict(self._defaults))
        elif tag == "default" and isinstance(parent, _Key):
            opened, self._text = parent, []
        elif tag == "key" and attributes.get("for", "all") in (self._tag, "all"):
            opened = self.keys[attributes.get("id", "")] = self._key(attributes)
        elif tag == "graph":
            self._start_graph(attributes)
        elif tag == "hyperedge":
            raise self._error("a hyperedge, but a relationship joins exactly two nodes.")
        self._open.append(opened)

    def _start_graph(self, attributes: dict[str, str]) -> None:
        directed = attributes.get("edgedefault", "directed").lower() != "undirected"
        if self.directed is None:
            self.directed = directed
        elif len(self._open) == 1:
            raise self._error("a second graph, but a file may hold only one.")
        elif "edgedefault" in attributes and directed != self.directed:
            raise self._error("directed and undirected graphs are mixed, which gdbplug cannot hold.")

    def _key(self, attributes: dict[str, str]) -> _Key:
        written = attributes.get("attr.list") or attributes.get("attr.type") or "string"
        type_name = _TYPE_ALIASES.get(written.lower(), written.lower())
        if type_name not in TYPE_NAMES:
            raise self._error(f"the type {written!r} is unknown.")
        return _Key(
            attributes.get("attr.name") or attributes.get("id", ""), type_name, "attr.list" in attributes
        )

    def _characters(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)

    def _end(self, tag: str) -> None:
        closed = self._open.pop()
        if isinstance(closed, _Element):
            self._finished.append(closed)
        elif closed and self._text is not None:
            parent = self._open[-1]
            data = parent.data if isinstance(parent, _Element) else self._defaults
            data[closed.name] = (closed, "".join(self._text))
        self._text = None

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise self._error(f"the entity {name!r} is not read. Write its text in its place.")

    def _place(self) -> str:
        return f"{self._name}, line {self._parser.CurrentLineNumber}"

    def _error(self, complaint: str) -> InputError:
        return InputError(f"{self._place()}: {complaint}")


class GraphMl(FileSource):
    @cached_property
    def directed(self) -> bool:
        reader = _Reader(self.path, "node")
        next(reader.elements(), None)
        return bool(reader.directed)

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        return node_batches(self._nodes(selection.wants_node_property))

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        return relationship_batches(self._relationships(selection.wants_relationship_property))

    def _nodes(self, wanted: Callable[[str], bool]) -> Iterator[Node]:
        reader = _Reader(self.path, "node")
        markers: tuple[str, ...] = ()
        for node in reader.elements():
            if not markers:
                declared = {key.name for key in reader.keys.values()}
                by_apoc = "labels" in node.attributes or declared & {"labels", "labelV"}
                markers = ("labels", "labelV", "TYPE") if by_apoc else ("label",)
            written = node.take_marker("labels", markers)
            labels = written.split(":") if written.startswith(":") else [written]
            yield Node(
                node.required("id"), frozenset(filter(None, labels)), node.properties(wanted), node.place
            )

    def _relationships(self, wanted: Callable[[str], bool]) -> Iterator[Relationship]:
        for edge in _Reader(self.path, "edge").elements():
            markers = ("label", "TYPE") if "label" in edge.attributes else ("labelE", "label", "type")
            kind = edge.take_marker("label", markers) or DEFAULT_TYPE
            ends = edge.required("source"), edge.required("target")
            yield Relationship(*ends, kind, edge.properties(wanted), edge.place)
