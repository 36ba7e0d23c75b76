"""Tells which format a path holds, by its content where that is plain and else by its name, and opens it."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from gdbplug.errors import InputError
from gdbplug.formats.apoc_json.source import ApocJson
from gdbplug.formats.archives import is_parquet
from gdbplug.formats.dot.source import DotFile
from gdbplug.formats.edge_files.matrix_market import MatrixMarket, has_banner
from gdbplug.formats.edge_files.metis import MetisSource
from gdbplug.formats.edge_files.recognition import open_text_graph
from gdbplug.formats.graphml import GraphMl
from gdbplug.formats.gspan_text import is_gspan_text
from gdbplug.formats.options import FORMATS, GraphFile, ReadOptions
from gdbplug.formats.tables.csv_header import Opening
from gdbplug.formats.tables.folder import holds_files
from gdbplug.formats.tables.source import TableFiles
from gdbplug.formats.text import STARTS_DOT, opening, plain_suffix
from gdbplug.formats.tu_dataset import is_tu_dataset
from gdbplug.graph.batches import GraphSource

_READERS: dict[str, Callable[[Path, ReadOptions], GraphSource]] = {
    "csv": TableFiles,
    "table": TableFiles,
    "metis": MetisSource,
    "matrix-market": MatrixMarket,
    "graphml": GraphMl,
    "dot": DotFile,
    "json": ApocJson,
}
_BY_SUFFIX = {
    **dict.fromkeys((".dot", ".gv"), "dot"),
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), "json"),
    ".graphml": "graphml",
}
_COMMENTS = rb"(?:\s|(?://|#|-- )[^\n]*+|/\*.*?\*/)*+"
_CONVERT = "Convert it to GraphML, as networkx and Gephi can."
# Text that people have a graph in, and that is not read: its suffixes, its start, its name and the way on.
_FOREIGN = (
    (
        (".cypher", ".cql", ".cyp"),
        rb"(?i::begin|:param|:use |begin\n|(?:create|merge|match)\s*\(|create (?:\w+ )?(?:constraint|index)"
        rb"|unwind [\[$]|load csv |call (?:apoc|db|gds)\.\w|drop (?:constraint|index) )",
        "a Cypher script",
        "Run it in Neo4j with `cypher-shell -f FILE`, then run gdbplug with --uri in place of the file.",
    ),
    (
        (".gfd",),
        rb"RULE\s+\S+\s+MATCH\s*\(",
        "a rule file",
        "Check it with: gdbplug check FILE --graph GRAPH",
    ),
    ((".sql",), rb"(?i:create table|insert into) ", "an SQL script", "Export its tables as CSV."),
    ((".gml",), rb'(?:Creator "[^\n]*\s+|Version \S+\s+)*graph\s*\[', "GML", _CONVERT),
    ((".paj",), rb"(?i:\*(?:vertices|network) )", "a Pajek network", _CONVERT),
    ((".gdf",), rb"nodedef>", "GDF", _CONVERT),
    ((".tgf",), rb"(?!)", "Trivial Graph Format", "Save it as GraphML, as yEd can."),
    ((".sif",), rb"(?!)", "Cytoscape's SIF", "Export it from Cytoscape as GraphML."),
    (
        (),
        rb"(?:c(?: [^\n]*)?\n)*+p (?:edge|sp|col|tw) \d",
        "a DIMACS graph",
        "Save its edges as an edge list.",
    ),
    (
        (".ttl", ".nt", ".nq", ".n3", ".rdf", ".owl"),
        rb"@prefix |@base |PREFIX \w*:|<\w+://[^\s>]*>\s+<",
        "RDF",
        "Load it into Neo4j with neosemantics, or save it as a table with subject, predicate and object.",
    ),
)


def open_graph(path: "str | os.PathLike[str]") -> GraphSource:
    """The graph in a file, or in a folder of tables. It is read when it is used."""
    path, options = Path(path), path.options if isinstance(path, GraphFile) else ReadOptions()
    if not os.path.exists(path):
        raise InputError(f"There is no file or folder {path}.")
    if not os.path.isdir(path) and not os.path.isfile(path):
        raise InputError(f"{path} is a pipe or a device, but a graph is read twice.", "Save it to a file.")
    if not options.format and is_tu_dataset(path):
        raise _many_graphs(path)
    if options.format in (None, "csv", "table", "edges") and (holds_files(path) or is_parquet(path)):
        return TableFiles(path, options)
    start = opening(path).lstrip()
    if not start:
        raise InputError(f"{path} is empty.")
    chosen = options.format or _marked_format(path, start, options)
    source = _READERS[chosen](path, options) if chosen in _READERS else open_text_graph(path, options)
    if source is None:
        raise InputError(
            f"Cannot tell which format {path} is in.", f"--format names it: {', '.join(FORMATS)}."
        )
    return source


def _marked_format(path: Path, start: bytes, options: ReadOptions) -> str | None:
    """The format, if the file has marks of one. Plain rows of ids or values have none."""
    suffix = plain_suffix(path)
    if suffix != ".csv":
        if STARTS_DOT.match(start):
            return "dot"
        for suffixes, first_words, what, way_on in _FOREIGN:
            is_named_so = suffix in suffixes and b"<graphml" not in start[:2000]
            if is_named_so or re.match(b"%s(?:%s)" % (_COMMENTS, first_words), start, re.DOTALL):
                raise InputError(f"{path} is {what}, which is not read as a graph.", way_on)
        if marked := _BY_SUFFIX.get(suffix) or {b"<": "graphml", b"{": "json", b"[": "json"}.get(start[:1]):
            return marked
        if is_gspan_text(path):
            raise _many_graphs(path)
    if has_banner(start) or suffix == ".mtx":
        return "matrix-market"
    if Opening.of(path, options).admin_header():
        return "csv"
    return "metis" if suffix in (".graph", ".metis") else None


def _many_graphs(path: Path) -> InputError:
    return InputError(f"{path} holds a set of graphs, not one.", "Only `gdbplug patterns` reads such sets.")
