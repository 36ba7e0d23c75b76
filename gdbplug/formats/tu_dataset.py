"""Graph databases as TU Dortmund lays them out: NAME_A.txt, NAME_graph_indicator.txt and label files."""

import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from gdbplug.errors import InputError
from gdbplug.formats.text import open_text
from gdbplug.gspan.database import GraphDatabase, Numbering
from gdbplug.gspan.labels import Label

_INDICATOR = "_graph_indicator.txt"


def is_tu_dataset(path: Path) -> bool:
    return path.is_dir() and bool(_indicators(path))


def read_tu_dataset(folder: Path) -> GraphDatabase:
    """Graphs and nodes keep the files' numbers, which start at 1. Attributes and classes are not read."""
    indicators = _indicators(folder)
    if len(indicators) != 1:
        raise InputError(f"{folder} must hold one file NAME{_INDICATOR}, but has {len(indicators)}.")
    stem = indicators[0].with_name(indicators[0].name.rpartition(_INDICATOR)[0])
    edge_file = _part(stem, "A")
    if edge_file is None:
        raise InputError(f"There is no file {stem}_A.txt, which holds the edges.")
    graph_numbers, graph_of = np.unique(_integers(indicators[0], 1)[:, 0], return_inverse=True)
    if not len(graph_of):
        raise InputError(f"{indicators[0]} is empty.")
    ends = _integers(edge_file, 2) - 1
    _refuse_first(
        edge_file, ((ends < 0) | (ends >= len(graph_of))).any(axis=1), f"nodes run from 1 to {len(graph_of)}"
    )
    _refuse_first(
        edge_file, graph_of[ends[:, 0]] != graph_of[ends[:, 1]], "this edge joins two different graphs"
    )
    node_labels, node_names = _labels(_part(stem, "node_labels"), len(graph_of), "nodes")
    edge_labels, edge_names = _labels(_part(stem, "edge_labels"), len(ends), "edges")

    order = np.argsort(graph_of, kind="stable")
    position = np.empty(len(order), np.int32)
    position[order] = np.arange(len(order))
    return GraphDatabase(
        [str(number) for number in graph_numbers.tolist()],
        np.append(0, np.cumsum(np.bincount(graph_of))),
        [str(node + 1) for node in order.tolist()],
        node_labels[order],
        position[ends[:, 0]],
        position[ends[:, 1]],
        edge_labels,
        node_names,
        edge_names,
    )


def _indicators(folder: Path) -> list[Path]:
    """Archives unpack into a folder of their own, and PyTorch Geometric keeps the files under raw/."""
    places = (folder, folder / "raw", folder / folder.name)
    found = ([*place.glob(f"[!.]*{_INDICATOR}"), *place.glob(f"[!.]*{_INDICATOR}.gz")] for place in places)
    return next(filter(None, found), [])


def _part(stem: Path, name: str) -> Path | None:
    paths = (Path(f"{stem}_{name}.txt"), Path(f"{stem}_{name}.txt.gz"))
    return next((path for path in paths if path.is_file()), None)


def _rows(path: Path) -> Iterator[tuple[int, str]]:
    with open_text(path) as lines:
        yield from ((number, line.strip()) for number, line in enumerate(lines, 1) if not line.isspace())


def _integers(path: Path, columns: int) -> np.ndarray:
    try:
        with open_text(path) as lines, warnings.catch_warnings(action="ignore"):
            table = np.loadtxt(lines, np.int64, comments=None, delimiter=",", ndmin=2)
        if table.shape[1] == columns:
            return table
    except ValueError:
        pass
    # The slow reading forgives more, and knows the line.
    rows = []
    for number, line in _rows(path):
        try:
            rows.append(np.array(line.replace(",", " ").split(), np.int64).reshape(columns))
        except (ValueError, OverflowError):
            expected = "a graph number" if columns == 1 else "two node numbers"
            raise InputError(f"{path}, line {number}: expected {expected}, not {line[:60]!r}.") from None
    return np.array(rows, np.int64).reshape(-1, columns)


def _refuse_first(path: Path, is_wrong: np.ndarray, reason: str) -> None:
    if is_wrong.any():
        number, line = next(islice(_rows(path), int(is_wrong.argmax()), None))
        raise InputError(f"{path}, line {number}: {reason} ({line}).")


def _labels(path: Path | None, size: int, what: str) -> tuple[np.ndarray, list[Label]]:
    if path is None:
        return np.zeros(size, np.int32), [None]
    names = Numbering()
    codes = np.fromiter((names[line] for _, line in _rows(path)), np.int32)
    if len(codes) != size:
        raise InputError(f"{path} has {len(codes):,} labels, but there are {size:,} {what}.")
    return codes, list(names)
