"""GraphML as a `GraphSource`, as APOC, networkx, Gephi, TinkerPop and yEd write it. It is streamed, twice."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice, pairwise
from pathlib import Path
from xml.parsers import expat

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.file_source import FileSource
from gdbplug.formats.text import LONGEST_RECORD, MEBIBYTE, utf8_chunks
from gdbplug.formats.typed_text import TYPE_NAMES, parse_scalar, shown
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection
from gdbplug.graph.records import DEFAULT_TYPE, Node, Relationship, node_batches, relationship_batches
from gdbplug.graph.values import Value

DEEPEST_NESTING = 100

_TYPE_ALIASES = {"integer": "long", "int": "long", "char": "string"}
_CAPTION_TAGS = ("NodeLabel", "EdgeLabel", "Label", "Label.Text")  # yEd's, without their prefix
_MARKERS = {"labels", "labelV", "labelE", "label", "TYPE"}
_DIGIT_BOOLEANS = {"0": "false", "1": "true"}


@dataclass
class _Key:
    name: str
    type: str = "string"
    is_list: bool = False
    is_drawing: bool = False  # yEd's shapes, which hold no value but may hold a caption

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
    caption: str = ""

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
        if self.caption:
            free = (name for name in ("name", "caption") if name not in self.data or not self.data[name][1])
            values.update(dict.fromkeys(islice(free, 1), self.caption))
        return values


class _Reader:
    """One pass over the file, which collects the elements of one tag."""

    def __init__(self, path: Path, tag: str) -> None:
        self._path, self._name, self._tag = path, str(path), tag
        self.directed: bool | None = None
        self.keys: dict[str, _Key] = {}
        self.undeclared: dict[str, str] = {}  # the keys that were used without it, and where first
        self._other_keys: dict[str, dict[str, str]] = {}  # those declared for other elements
        self._caption_of: _Element | None = None  # while `_text` gathers a caption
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
        if self._caption_of:
            self._end_caption()
        self._text = None  # data that holds elements, such as yEd's drawings, is no property
        if len(self._open) >= DEEPEST_NESTING:
            raise self._error(f"elements nest deeper than {DEEPEST_NESTING}, which is the limit.")
        if tag == "data":
            if isinstance(parent, _Element):
                key_id = attributes.get("key", "")
                opened, self._text = self.keys.get(key_id) or self._stray_key(key_id), []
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
        elif tag == "key":
            opened = self._declare(attributes)
        elif tag.partition(":")[2] in _CAPTION_TAGS:
            self._start_caption(attributes)
        elif tag == "graph":
            self._start_graph(attributes)
        elif tag == "hyperedge":
            raise self._error("a hyperedge, but a relationship joins exactly two nodes.")
        self._open.append(opened)

    def _declare(self, attributes: dict[str, str]) -> _Key | None:
        key_id = attributes.get("id", "")
        if attributes.get("for", "all") not in (self._tag, "all"):
            self._other_keys[key_id] = attributes
            return None
        key = self._key(attributes)
        if key_id in self.undeclared and key != self.keys[key_id]:
            raise self._error(f"the key {key_id!r} is declared after its use. Move it above the <graph>.")
        self.keys[key_id] = key
        return key

    def _stray_key(self, key_id: str) -> _Key:
        """APOC declares only the keys that it met in a sample, and each under its own name."""
        other = self._other_keys.get(key_id, {})
        if other.get("attr.name", key_id) == key_id:
            other = {"id": key_id}
            self.undeclared[key_id] = self._place()
        self.keys[key_id] = self._key(other)
        return self.keys[key_id]

    def _start_caption(self, attributes: dict[str, str]) -> None:
        owners = (
            it for it, inner in pairwise(self._open) if isinstance(it, _Element) and isinstance(inner, _Key)
        )
        if owner := next(owners, None):
            self._caption_of, self._text = owner, [attributes.get("Text", "")]

    def _end_caption(self) -> None:
        """The first counts: a group has a second one for when it is folded."""
        if self._caption_of and not self._caption_of.caption:
            self._caption_of.caption = "".join(self._text or ()).strip()
        self._caption_of = None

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
        name = attributes.get("attr.name") or attributes.get("id", "")
        return _Key(name, type_name, "attr.list" in attributes, "yfiles.type" in attributes)

    def _characters(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)

    def _end(self, tag: str) -> None:
        closed = self._open.pop()
        if self._caption_of:
            self._end_caption()
        if isinstance(closed, _Element):
            self._finished.append(closed)
        elif closed and self._text is not None and not closed.is_drawing:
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
        has_label_key = None
        for node in reader.elements():
            if has_label_key is None:
                has_label_key = any(key.name in ("labels", "labelV") for key in reader.keys.values())
            has_label_key = (
                has_label_key or "labels" in node.attributes or "labels" in node.data or "labelV" in node.data
            )
            written = node.take_marker(
                "labels", ("labels", "labelV", "TYPE") if has_label_key else ("label",)
            )
            yield Node(
                node.required("id"), _labels(written, has_label_key), node.properties(wanted), node.place
            )
        _warn_of_undeclared(reader, wanted)

    def _relationships(self, wanted: Callable[[str], bool]) -> Iterator[Relationship]:
        reader = _Reader(self.path, "edge")
        for edge in reader.elements():
            markers = ("label", "TYPE") if "label" in edge.attributes else ("labelE", "label", "type")
            kind = edge.take_marker("label", markers) or DEFAULT_TYPE
            ends = edge.required("source"), edge.required("target")
            yield Relationship(*ends, kind, edge.properties(wanted), edge.place)
        _warn_of_undeclared(reader, wanted)


@lru_cache(maxsize=1 << 10)
def _labels(written: str, may_be_several: bool) -> frozenset[str]:
    """APOC writes :A:B, or A:B for TinkerPop, which itself writes A::B.

    APOC sorts them with capitals first, so biolink:Gene and schema:name are one name. So are IRIs and GO:01.
    """
    if written.startswith(":"):
        names = written.split(":")
    elif not may_be_several or "::" in written:
        names = written.split("::") if may_be_several else [written]
    else:
        names = written.split(":")
        is_prefixed = written[:1].islower() and (names != sorted(names) or names[0] == "urn")
        names = [written] if is_prefixed or re.search(r":[\W\d]", written) else names
    return frozenset(filter(None, names))


def _warn_of_undeclared(reader: _Reader, wanted: Callable[[str], bool]) -> None:
    keys = [key for key in reader.undeclared if key not in _MARKERS and wanted(key)]
    if keys and any(key.type != "string" for key in reader.keys.values()):
        names = ", ".join(map(shown, keys[:5]))
        progress.warn(
            f"{reader.undeclared[keys[0]]}: no <key> gives the type of {names}, so it is read as text."
        )
