"""APOC's JSON exports as a `GraphSource`. JSON Lines are streamed; the one-document forms are read whole."""

import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

from gdbplug.errors import InputError
from gdbplug.formats.apoc_json.plain_blocks import plain_nodes, plain_relationships
from gdbplug.formats.file_source import FileSource
from gdbplug.formats.storable import storable_properties
from gdbplug.formats.text import LONGEST_RECORD, MEBIBYTE, line_blocks, opening, read_text
from gdbplug.graph.batches import Locate, NodeBatch, RelationshipBatch, Selection
from gdbplug.graph.records import Node, Relationship, node_batches, relationship_batches

BLOCK_BYTES = MEBIBYTE
LARGEST_DOCUMENT = 256 * MEBIBYTE

_HINT = "gdbplug reads what apoc.export.json.all writes."
_STARTS_DOCUMENT = re.compile(rb'\s*(?:\[|\{\s*\n|\{\s*"(?:nodes|rels|directed)")')
_ESCAPED_LETTER = re.compile(rb"\\u00[67]")
_Entries = Iterator[tuple[Any, str]]  # each with its place

Batch = TypeVar("Batch", NodeBatch, RelationshipBatch)


class ApocJson(FileSource):
    directed = True

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        wanted = selection.wants_node_property

        def one_by_one(entries: _Entries) -> Iterator[NodeBatch]:
            return node_batches(_node(entry, place, wanted) for entry, place in _of_kind("node", entries))

        return self._batches(b"node", lambda block, place: plain_nodes(block, wanted, place), one_by_one)

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        wanted = selection.wants_relationship_property

        def one_by_one(entries: _Entries) -> Iterator[RelationshipBatch]:
            links = _of_kind("relationship", entries)
            return relationship_batches(_relationship(entry, place, wanted) for entry, place in links)

        return self._batches(
            b"relationship", lambda block, place: plain_relationships(block, wanted, place), one_by_one
        )

    def _batches(
        self,
        kind: bytes,
        at_once: Callable[[bytes, Locate], list[Batch] | None],
        one_by_one: Callable[[_Entries], Iterator[Batch]],
    ) -> Iterator[Batch]:
        if _STARTS_DOCUMENT.match(opening(self.path)):
            yield from one_by_one(self._document())
            return
        other = b'"relationship"' if kind == b"node" else b'"node"'
        for first_line, block in line_blocks(self.path, BLOCK_BYTES, LONGEST_RECORD):
            # The other pass judges such a block. An escape could spell the word that is not there.
            if b'"%s"' % kind not in block and other in block and not _ESCAPED_LETTER.search(block):
                continue
            batches = at_once(block, partial(self._place, first_line))
            yield from one_by_one(self._lines(first_line, block)) if batches is None else batches

    def _place(self, first_line: int, line: int) -> str:
        return f"{self.path}, line {first_line + line}"

    def _lines(self, first_line: int, block: bytes) -> _Entries:
        name = str(self.path)
        for number, line in enumerate(block.split(b"\n"), first_line):
            if line.strip():
                yield _parsed(line.rstrip().decode(), name, number), f"{name}, line {number}"

    def _document(self) -> _Entries:
        document = _parsed(read_text(self.path, LARGEST_DOCUMENT), str(self.path), 1)
        if isinstance(document, dict) and not document.keys() & {"nodes", "rels"}:
            document = [document]
        for section, entries in document.items() if isinstance(document, dict) else [("the list", document)]:
            if not isinstance(entries, list | dict):
                raise InputError(f"{self.path}: {section!r} holds neither nodes nor relationships.", _HINT)
            for number, entry in enumerate(entries.values() if isinstance(entries, dict) else entries, 1):
                yield entry, f"{self.path}, entry {number} of {section}"


def _of_kind(kind: str, entries: _Entries) -> _Entries:
    for entry, place in entries:
        if not isinstance(entry, dict) or entry.get("type") not in ("node", "relationship"):
            raise InputError(f'{place}: expected an object whose "type" is node or relationship.', _HINT)
        if entry["type"] == kind:
            yield entry, place


def _parsed(text: str, name: str, first_line: int) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = f"{name}, line {first_line + error.lineno - 1}, column {error.colno}"
        raise InputError(f"{place}: this is not valid JSON ({error.msg}).") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}, line {first_line}: nested too deeply, or a number is too long.") from None


def _node(entry: dict[str, Any], place: str, wanted: Callable[[str], bool]) -> Node:
    labels = entry.get("labels") or []
    if not isinstance(labels, list):
        raise InputError(f'{place}: "labels" must be a list.', _HINT)
    return Node(
        _text(entry.get("id"), '"id"', place),
        frozenset(_text(label, "each label", place) for label in labels),
        _properties(entry, place, wanted),
        place,
    )


def _relationship(entry: dict[str, Any], place: str, wanted: Callable[[str], bool]) -> Relationship:
    source, target = (
        _text(
            node.get("id") if isinstance(node := entry.get(end), dict) else node, f'the id of "{end}"', place
        )
        for end in ("start", "end")
    )
    kind = _text(entry.get("label"), '"label"', place)
    return Relationship(source, target, kind, _properties(entry, place, wanted), place)


def _properties(entry: dict[str, Any], place: str, wanted: Callable[[str], bool]) -> dict[str, Any]:
    properties = entry.get("properties") or {}
    if not isinstance(properties, dict):
        raise InputError(f'{place}: "properties" must be an object.', _HINT)
    return storable_properties(properties, wanted, place)


def _text(value: Any, what: str, place: str) -> str:
    if type(value) not in (str, int) or value == "":
        raise InputError(f"{place}: {what} must be given, as text.", _HINT)
    return str(value).encode(errors="backslashreplace").decode()  # JSON can escape half a character
