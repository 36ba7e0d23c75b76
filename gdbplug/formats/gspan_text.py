"""The `t # / v / e` text format of gSpan, as SPMF, gBolt, GraMi and Desbordante read and write it."""

import json
import re
from array import array
from contextlib import suppress
from functools import lru_cache
from itertools import starmap
from pathlib import Path

import numpy as np

from gdbplug.errors import InputError
from gdbplug.formats.gspan_plain_graphs import PlainGraphs, Words, read_plain_graphs
from gdbplug.formats.text import LONGEST_RECORD, MEBIBYTE, line_blocks, opening
from gdbplug.gspan.database import GraphDatabase, Numbering
from gdbplug.gspan.labels import Label
from gdbplug.gspan.results import Pattern

_COMMENT_MARKS = b"#%@"
_NO_GRAPH = "-1"
_FIRST_RECORD = re.compile(rb"(?:[ \t]*(?:[#%@].*)?\n)*+[ \t]*(?:t[ \t]*#|t[ \t]+-?\d|[ve][ \t]+-?\d+[ \t])")
_GRAMI_START = re.compile(rb"\s*#\s*t\s+\d+\s*")
_INTEGER = re.compile(rb"[-+]?\d{1,18}")
_LINE_HINT = "Lines are 't # GRAPH', 'v NUMBER LABEL' and 'e NUMBER NUMBER [LABEL]'."


def is_gspan_text(path: Path) -> bool:
    return path.is_file() and _FIRST_RECORD.match(opening(path)) is not None


def read_gspan_text(path: Path) -> GraphDatabase:
    """Labels and ids are read as text. A label runs to the end of its line."""
    reader = _Reader(path)
    for first_line, text in line_blocks(path, MEBIBYTE, LONGEST_RECORD):
        reader.read(first_line, text)
    return reader.finish()


def pattern_text(number: int, pattern: Pattern) -> str:
    """One pattern's block, with the blank line that ends it."""
    vertices = "".join(map(_vertex_line, range(len(pattern.nodes)), pattern.nodes))
    graphs = ""
    if pattern.graphs is not None:
        graphs = " ".join(["x", *map(_graph_word, map(str, pattern.graphs))]) + "\n"
    return (
        f"t # {number} * {pattern.support}\n{vertices}{''.join(starmap(_edge_line, pattern.edges))}{graphs}\n"
    )


@lru_cache(maxsize=1 << 14, typed=True)
def _vertex_line(vertex: int, label: Label) -> str:
    return f"v {vertex} {_written(label)}\n"


@lru_cache(maxsize=1 << 14, typed=True)
def _edge_line(source: int, target: int, label: Label) -> str:
    return f"e {source} {target}\n" if label is None else f"e {source} {target} {_written(label)}\n"


@lru_cache(maxsize=1 << 16)
def _graph_word(graph_id: str) -> str:
    return _written(graph_id, spaces=False)


def _written(label: Label, spaces: bool = True) -> str:
    """Text that would not read back as itself goes in JSON's quotes."""
    text = "" if label is None else str(label)
    if text.isalnum():
        return text
    is_plain = (
        text.isprintable() and text == text.strip() and text[:1] not in '"' and (spaces or " " not in text)
    )
    return text if is_plain else json.dumps(text)


def _label(written: bytes) -> str | None:
    text = written.strip().decode()
    if text.startswith('"'):
        with suppress(ValueError):
            return str(json.loads(text))
    return text or None


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._graph_ids: list[str] = []
        self._graph_starts = array("q")
        self._vertex_ids: list[str] = []
        self._vertex_labels, self._edges = array("i"), array("i")
        self._vertex_numbering, self._edge_numbering = Numbering(), Numbering()
        self._plain_ids: dict[bytes, tuple[bytes, str]] = {}
        self._vertices: dict[bytes, int] = {}  # of the current graph
        self._is_in_graph = self._has_t_lines = False
        self._announced = b""  # a line in GraMi's form, which starts a graph unless a `t` line follows
        self._waiting: list[tuple[int, list[bytes]]] = []

    def read(self, first_line: int, text: bytes) -> None:
        """The graphs between the first and the last `t` line are whole, and may be read as columns."""
        low, high = text.find(b"\nt ") + 1, text.rfind(b"\nt ") + 1
        plain = read_plain_graphs(text[low:high]) if low < high else None
        if plain is None or _NO_GRAPH in map(_graph_id, plain.headers):
            self._read_lines(first_line, text)
            return
        self._read_lines(first_line, text[:low])
        self._add_plain(plain)
        self._read_lines(first_line + text.count(b"\n", 0, high), text[high:])

    def _add_plain(self, plain: PlainGraphs) -> None:
        self._end_graph()
        known = len(self._vertex_ids)
        self._graph_ids += [
            _graph_id(header) or str(number)
            for number, header in enumerate(plain.headers, len(self._graph_ids))
        ]
        self._graph_starts.extend((plain.graph_starts + known).tolist())
        ids = np.array([word.decode() for word in plain.vertex_ids.spellings], object)
        self._vertex_ids += ids[plain.vertex_ids.codes].tolist()
        self._vertex_labels.frombytes(_numbered(plain.vertex_labels, self._vertex_numbering).tobytes())
        edges = (
            plain.sources + known,
            plain.targets + known,
            _numbered(plain.edge_labels, self._edge_numbering),
        )
        self._edges.frombytes(np.stack(edges, axis=1, dtype=np.int32).tobytes())

    def _read_lines(self, first_line: int, text: bytes) -> None:
        vertices, edges, edge_numbering = self._vertices, self._edges, self._edge_numbering
        for number, line in enumerate(text.split(b"\n"), first_line):
            # Most lines are labelled edges between known vertices.
            try:
                record, source, target, label = line.split(None, 3)
                if record == b"e":
                    edges.fromlist([vertices[source], vertices[target], edge_numbering[label]])
                    continue
            except (ValueError, KeyError):
                pass
            self._read_other(number, line)

    def _read_other(self, number: int, line: bytes) -> None:
        fields = line.split(None, 2)
        if not self._has_t_lines and _GRAMI_START.fullmatch(line):
            self._announced = line.strip()[1:]
        elif self._announced and fields[:1] == [b"v"]:
            self._start_graph(self._announced)
        if not fields or fields[0][0] in _COMMENT_MARKS or fields[0] == b"x":
            return
        if fields[0] in (b"t", b"t#"):
            self._has_t_lines = True
            self._start_graph(line)
        elif fields[0] not in (b"v", b"e") or len(fields) < 3:
            raise self._error(number, f"cannot read {line.strip().decode()[:60]!r}.", _LINE_HINT)
        elif not self._is_in_graph:
            raise self._error(number, "this line belongs to no graph.", "Start each graph with 't # GRAPH'.")
        elif fields[0] == b"v":
            key, vertex_id = self._plain_ids.get(fields[1]) or self._plain_id(number, fields[1])
            if key in self._vertices:
                raise self._error(number, f"this graph already has a vertex {vertex_id}.")
            self._vertices[key] = len(self._vertex_ids)
            self._vertex_ids.append(vertex_id)
            self._vertex_labels.append(self._vertex_numbering[fields[2]])
        else:
            self._add_edge(number, [*line.split(None, 3)[1:], b""][:3], may_wait=True)

    def _add_edge(self, number: int, fields: list[bytes], *, may_wait: bool) -> None:
        ends = [self._plain_ids.get(end) or self._plain_id(number, end) for end in fields[:2]]
        unknown = [vertex_id for key, vertex_id in ends if key not in self._vertices]
        if not unknown:
            self._edges.fromlist([*(self._vertices[key] for key, _ in ends), self._edge_numbering[fields[2]]])
        elif may_wait:
            self._waiting.append((number, fields))
        else:
            raise self._error(number, f"this edge names vertex {unknown[0]}, which its graph does not have.")

    def _plain_id(self, number: int, written: bytes) -> tuple[bytes, str]:
        if not _INTEGER.fullmatch(written):
            raise self._error(number, f"{written.decode()[:60]!r} is not a vertex number.", _LINE_HINT)
        text = str(int(written))
        self._plain_ids[written] = text.encode(), text
        return self._plain_ids[written]

    def _start_graph(self, line: bytes) -> None:
        self._end_graph()
        self._announced = b""
        graph_id = _graph_id(line) or str(len(self._graph_ids))
        self._is_in_graph = graph_id != _NO_GRAPH
        if self._is_in_graph:
            self._graph_ids.append(graph_id)
            self._graph_starts.append(len(self._vertex_ids))

    def _end_graph(self) -> None:
        for number, fields in self._waiting:
            self._add_edge(number, fields, may_wait=False)
        self._waiting.clear()
        self._vertices.clear()

    def _error(self, number: int, message: str, hint: str | None = None) -> InputError:
        return InputError(f"{self._path}, line {number}: {message}", hint)

    def finish(self) -> GraphDatabase:
        self._end_graph()
        if not self._graph_ids:
            raise InputError(f"{self._path} holds no graph.", _LINE_HINT)
        sources, targets, edge_labels = np.asarray(self._edges, np.int32).reshape(-1, 3).T
        vertex_labels, vertex_names = _decoded(
            np.asarray(self._vertex_labels, np.int32), self._vertex_numbering
        )
        edge_labels, edge_names = _decoded(edge_labels, self._edge_numbering)
        starts = np.array([*self._graph_starts, len(self._vertex_ids)], np.int64)
        return GraphDatabase(
            self._graph_ids,
            starts,
            self._vertex_ids,
            vertex_labels,
            sources,
            targets,
            edge_labels,
            vertex_names,
            edge_names,
        )


def _graph_id(header: bytes) -> str | None:
    words = header.strip()[1:].strip().removeprefix(b"#").split()
    return words[0].decode() if words else None


def _numbered(words: Words, numbering: Numbering) -> np.ndarray:
    return np.array([numbering[word] for word in words.spellings], np.int32)[words.codes]


def _decoded(codes: np.ndarray, spellings: Numbering) -> tuple[np.ndarray, list[Label]]:
    """Merge the spellings of one label, which differ in quotes or trailing space."""
    names = Numbering()
    merged = np.array([names[_label(spelling)] for spelling in spellings], np.int32)
    return merged[codes], list(names)
