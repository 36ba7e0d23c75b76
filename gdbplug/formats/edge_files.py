"""Recognises METIS graphs and SNAP edge lists by their file names."""

from pathlib import Path

from gdbplug.formats.metis import MetisSource
from gdbplug.formats.snap import SnapSource
from gdbplug.graph.batches import GraphSource

METIS_SUFFIXES = (".graph", ".metis")
SNAP_SUFFIXES = (".txt", ".edges", ".edgelist", ".el", ".snap", ".tsv")


def edge_file_source(path: Path) -> GraphSource | None:
    name = path.name.lower().removesuffix(".gz")
    if name.endswith(METIS_SUFFIXES):
        return MetisSource(path)
    return SnapSource(path) if name.endswith(SNAP_SUFFIXES) else None
