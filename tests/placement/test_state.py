import errno
import random

import numpy as np
import pyarrow as pa
import pytest

from gdbplug.errors import InputError, UnfinishedError
from gdbplug.placement import state as state_module
from gdbplug.placement.options import PlacementOptions
from gdbplug.placement.remembered import place_on_request, place_remembered, rows_of
from gdbplug.placement.state import StateFile
from tests.support.partitions import plain_stream, random_edges

EDGES = random_edges(random.Random(0), 60, 150)


@pytest.fixture
def state(tmp_path):
    return StateFile.for_source("a source", tmp_path / "made" / "on demand")


def part(nodes):
    """The graph among these nodes, numbered in this order."""
    row = {node: row for row, node in enumerate(nodes)}
    pairs = [(row[u], row[v]) for u, v in zip(*EDGES, strict=True) if u in row and v in row]
    return pa.array([f"n{node}" for node in nodes]), *np.array(pairs, np.int32).T


def requested(state, options, nodes=range(60)):
    placement, header = place_on_request(state.load(), *part(nodes), options)
    state.save(header, [rows_of(part(nodes)[0], placement)])
    return placement


def test_old_nodes_stay_by_id_while_others_come_and_go(state):
    before = place_remembered(state, *part(range(40)), PlacementOptions(3)).shard_of.tolist()
    nodes = random.Random(1).sample(range(5, 60), 55)
    after = place_remembered(state, *part(nodes), PlacementOptions(3))
    previous = [before[node] if node < 40 else -1 for node in nodes]
    assert after.shard_of.tolist() == plain_stream(55, *part(nodes)[1:], 3, "fennel", previous)
    assert (after.kept, state.status()["nodes"], state.status()["cut"]) == (35, 55, after.cut)


def test_an_analysis_uses_a_requested_placement_and_never_displaces_it(state):
    asked = requested(state, PlacementOptions(3, "multilevel"))
    saved = state.path.read_bytes()
    used = place_remembered(state, *part(range(60)), PlacementOptions(3))
    assert (used.shard_of.tolist(), used.summary()["method"]) == (asked.shard_of.tolist(), "multilevel")
    assert place_remembered(state, *part(range(60)), PlacementOptions(2)).shard_count == 2
    partial = place_remembered(state, *part(range(20)), PlacementOptions(3), whole=False)
    assert partial.shard_of.tolist() == asked.shard_of[:20].tolist()
    assert state.path.read_bytes() == saved


def test_parts_add_their_nodes_and_leave_the_rest_until_the_whole_is_placed_anew(state):
    rng, shards = random.Random(2), {}
    for _ in range(12):
        nodes = sorted(rng.sample(range(60), 20)) if rng.random() < 0.7 else rng.sample(range(60), 20)
        placed = place_remembered(state, *part(nodes), PlacementOptions(3), whole=False).shard_of.tolist()
        assert placed == plain_stream(20, *part(nodes)[1:], 3, "fennel", [shards.get(it, -1) for it in nodes])
        shards |= zip(nodes, placed, strict=True)
        stored = state.load()
        rows = zip(stored.node_ids.to_pylist(), stored.shard_of.tolist(), strict=True)
        assert sorted(rows) == sorted((f"n{node}", shard) for node, shard in shards.items())
    assert place_remembered(state, *part(range(50)), PlacementOptions(3)).kept == 0
    place_remembered(state, *part(range(40, 60)), PlacementOptions(3), whole=False)
    assert (
        place_remembered(state, *part(range(60)), PlacementOptions(3)).kept == state.status()["nodes"] == 60
    )


def test_a_request_goes_on_only_from_the_same_options(state):
    requested(state, PlacementOptions(3), range(50))
    assert requested(state, PlacementOptions(3)).kept == 50
    refined = requested(state, PlacementOptions(3, refine=True))
    again = requested(state, PlacementOptions(3, refine=True))
    assert (refined.moved > 0, again.moved, again.shard_of.tolist()) == (True, 0, refined.shard_of.tolist())
    assert requested(state, PlacementOptions(3, "ldg")).kept == 0


def test_traffic_belongs_to_the_placement_that_it_was_counted_under(state):
    state.record_traffic({"nodes_pulled": 1})
    assert state.status() is None
    requested(state, PlacementOptions(3))
    state.record_traffic({"nodes_pulled": 7}, 3)
    state.record_traffic({"nodes_pulled": 9}, 2)
    assert state.status()["traffic"] == {"nodes_pulled": 7}
    requested(state, PlacementOptions(2))
    assert state.status()["traffic"] is None


def test_a_newer_format_is_refused(state, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(state_module, "FORMAT_VERSION", 2)
        requested(state, PlacementOptions(3))
    for read in (state.load, state.status):
        with pytest.raises(InputError, match="newer gdbplug"):
            read()


def test_a_damaged_file_is_replaced_with_a_warning(state, caplog):
    requested(state, PlacementOptions(3))
    state.path.write_bytes(state.path.read_bytes()[:-40])
    assert place_remembered(state, *part(range(60)), PlacementOptions(3)).kept == 0
    assert "cannot be read" in caplog.text
    assert len(state.load().shard_of) == 60


def test_a_full_disk_leaves_the_old_file_whole(state, monkeypatch, caplog):
    requested(state, PlacementOptions(3), range(50))
    saved = state.path.read_bytes()

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(UnfinishedError, match="No space left"):
        requested(state, PlacementOptions(2))
    assert place_remembered(state, *part(range(60)), PlacementOptions(3)).kept == 50
    assert "not kept for the next run" in caplog.text
    assert [path.read_bytes() for path in state.path.parent.iterdir()] == [saved]
