"""APOC's JSON exports as a `GraphSource`. JSON Lines are streamed; the one-document forms are read whole."""

import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from gdbplug.errors import InputError
from gdbplug.formats.file_source import FileSource
from gdbplug.formats.storable import storable_properties
from gdbplug.formats.text import LONGEST_RECORD, MEBIBYTE, open_utf8, opening, read_text
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection
from gdbplug.graph.records import Node, Relationship, node_batches, relationship_batches

LARGEST_DOCUMENT = 256 * MEBIBYTE

_HINT = "gdbplug reads what apoc.export.json.all writes."
_STARTS_DOCUMENT = re.compile(rb'\s*(?:\[|\{\s*\n|\{\s*"(?:nodes|rels|directed)")')
# APOC writes the type first or second, so each pass can skip the other's lines unparsed.
_EARLY_TYPE = re.compile(rb'\{(?:"id": ?"[^"\\]*", ?)?"type": ?"(node|relationship)"')


class ApocJson(FileSource):
    directed = True

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        wanted = selection.wants_node_property
        return node_batches(_node(entry, place, wanted) for entry, place in self._entries("node"))

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        wanted, entries = selection.wants_relationship_property, self._entries("relationship")
        return relationship_batches(_relationship(entry, place, wanted) for entry, place in entries)

    def _entries(self, kind: str) -> Iterator[tuple[dict[str, Any], str]]:
        is_document = _STARTS_DOCUMENT.match(opening(self.path))
        for entry, place in self._document() if is_document else self._lines(kind.encode()):
            if not isinstance(entry, dict) or entry.get("type") not in ("node", "relationship"):
                raise InputError(f'{place}: expected an object whose "type" is node or relationship.', _HINT)
            if entry["type"] == kind:
                yield entry, place

    def _lines(self, kind: bytes) -> Iterator[tuple[Any, str]]:
        name = str(self.path)
        with open_utf8(self.path) as file:
            for number, line in enumerate(iter(partial(file.readline, LONGEST_RECORD + 1), b""), 1):
                if len(line) > LONGEST_RECORD:
                    limit = f"{LONGEST_RECORD // MEBIBYTE} MiB"
                    raise InputError(f"{name}, line {number}: longer than {limit}, which is the limit.")
                early = _EARLY_TYPE.match(line)
                if not line.isspace() and (not early or early[1] == kind):
                    yield _parsed(line.rstrip().decode(), name, number), f"{name}, line {number}"

    def _document(self) -> Iterator[tuple[Any, str]]:
        document = _parsed(read_text(self.path, LARGEST_DOCUMENT), str(self.path), 1)
        if isinstance(document, dict) and not document.keys() & {"nodes", "rels"}:
            document = [document]
        for section, entries in document.items() if isinstance(document, dict) else [("the list", document)]:
            if not isinstance(entries, list | dict):
                raise InputError(f"{self.path}: {section!r} holds neither nodes nor relationships.", _HINT)
            for number, entry in enumerate(entries.values() if isinstance(entries, dict) else entries, 1):
                yield entry, f"{self.path}, entry {number} of {section}"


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
