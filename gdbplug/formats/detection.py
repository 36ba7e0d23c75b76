"""Tells which format a path holds, by its content where that is plain and else by its name, and opens it."""

import os
import re
from pathlib import Path

from gdbplug.errors import InputError
from gdbplug.formats.apoc_json import ApocJson
from gdbplug.formats.archives import is_parquet
from gdbplug.formats.dot.source import DotFile
from gdbplug.formats.edge_files import edge_file_source
from gdbplug.formats.graphml import GraphMl
from gdbplug.formats.gspan_text import is_gspan_text
from gdbplug.formats.options import ReadOptions
from gdbplug.formats.tables.csv_header import Opening
from gdbplug.formats.tables.folder import holds_files
from gdbplug.formats.tables.source import TableFiles
from gdbplug.formats.text import opening, plain_suffix
from gdbplug.formats.tu_dataset import is_tu_dataset
from gdbplug.graph.batches import GraphSource

_STARTS_DOT = re.compile(
    rb"(?:\s|//[^\n]*+|\#[^\n]*+|/\*.*?\*/)*+(?:strict\s+)?(?:di)?graph\b[^\n{]*+\s*\{",
    re.DOTALL | re.IGNORECASE,
)
_FORMATS = "gdbplug reads neo4j-admin CSV, APOC's JSON, GraphML, DOT, METIS (.graph) and edge lists (.txt)."


def open_graph(path: Path) -> GraphSource:
    """The graph in a file, or in a folder of CSV files. It is read when it is used."""
    if not os.path.exists(path):
        raise InputError(f"There is no file or folder {path}.")
    if not os.path.isdir(path) and not os.path.isfile(path):
        raise InputError(f"{path} is a pipe or a device, but a graph is read twice.", "Save it to a file.")
    if is_tu_dataset(path):
        raise _many_graphs(path)
    return TableFiles(path) if holds_files(path) or is_parquet(path) else _open_file(path)


def _open_file(path: Path) -> GraphSource:
    start, suffix = opening(path).lstrip(), plain_suffix(path)
    if not start:
        raise InputError(f"{path} is empty.")
    if suffix == ".csv":
        return TableFiles(path)
    if suffix in (".dot", ".gv") or _STARTS_DOT.match(start):
        return DotFile(path)
    if suffix == ".graphml" or start.startswith(b"<"):
        return GraphMl(path)
    if suffix in (".json", ".jsonl", ".ndjson") or start.startswith((b"{", b"[")):
        return ApocJson(path)
    if is_gspan_text(path):
        raise _many_graphs(path)
    if Opening.of(path, ReadOptions()).admin_header():
        return TableFiles(path)
    if source := edge_file_source(path):
        return source
    raise InputError(f"Cannot tell which format {path} is in.", _FORMATS)


def _many_graphs(path: Path) -> InputError:
    return InputError(f"{path} holds a set of graphs, not one.", "Only `gdbplug patterns` reads such sets.")
