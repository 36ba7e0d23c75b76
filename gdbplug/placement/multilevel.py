"""Multilevel partitioning in memory, by Mt-KaHyPar (Gottesbüren, Heuer, Maas, Sanders and Schlag)."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from gdbplug.errors import InputError
from gdbplug.placement.options import PlacementOptions

if TYPE_CHECKING:
    from gdbplug.placement.adjacency import SimpleGraph

_MAX_WEIGHT_SUM = 2**30
_started: list[Any] = []


def import_extra(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            f"This placement method needs the package {name}, which could not be imported: {error}",
            'Install it with pip install ".[multilevel]" in the gdbplug checkout.',
        ) from error


def partition_in_memory(
    graph: "SimpleGraph", node_loads: np.ndarray, options: PlacementOptions
) -> np.ndarray:
    graph = graph.with_explicit_weights()
    owners = np.repeat(np.arange(graph.node_count, dtype=np.int32), np.diff(graph.starts))
    once = owners < graph.neighbours
    edges = np.column_stack([owners[once], graph.neighbours[once]])
    shard_of = partition_edges(edges, graph.weights[once], node_loads, options)

    cap = options.cap(int(node_loads.sum()))
    if np.bincount(shard_of, node_loads).max() > cap:  # Mt-KaHyPar aims at the cap but does not promise it
        from gdbplug.placement.refinement.moves import LocalSearch

        caps = np.full(options.shards, cap)
        LocalSearch(graph, node_loads, shard_of, caps, np.random.default_rng(options.seed)).rebalance()
    return shard_of


def partition_edges(
    edges: np.ndarray, weights: np.ndarray, node_loads: np.ndarray, options: PlacementOptions
) -> np.ndarray:
    """A shard for each node of a simple graph, whose edges are the rows of `edges`."""
    if options.shards == 1 or not node_loads.any():
        return np.arange(len(node_loads), dtype=np.int32) % np.int32(options.shards)
    mtkahypar = import_extra("mtkahypar")
    node_loads, weights = _within_32_bits(node_loads), _within_32_bits(weights)
    library = _library(options.thread_count)
    context = library.context_from_preset(mtkahypar.PresetType.DETERMINISTIC)
    context.set_partitioning_parameters(options.shards, options.imbalance, mtkahypar.Objective.CUT)
    context.logging = False
    mtkahypar.set_seed(options.seed)
    graph = library.create_graph(context, len(node_loads), len(edges), edges, node_loads, weights)
    return np.array(graph.partition(context).get_partition(), np.int32)


def _within_32_bits(weights: np.ndarray) -> np.ndarray:
    divisor = 1 + int(weights.sum(dtype=np.int64)) // _MAX_WEIGHT_SUM
    return -(-weights // divisor)


def _library(threads: int) -> Any:
    """Mt-KaHyPar may be started only once in a process, so the first thread count stays."""
    if not _started:
        _started.append(import_extra("mtkahypar").initialize(threads, False))
    return _started[0]
