"""Makes the Dask tasks that pull one piece. Steps that need no other shard run together, as one task."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from distributed import Future

from gdbplug.graph.arrays import Codes
from gdbplug.shards.cluster import halos
from gdbplug.shards.cluster.shard import Shard
from gdbplug.shards.cluster.values import ClusterValues, Excerpt, PartialValues, codes_in, excerpt
from gdbplug.shards.interface import Piece, Reach

# From the home shard, what it has so far, and the answers to the latest question.
Step = Callable[[Shard, Any, Sequence[Any]], Any]


def pull(
    shards: Sequence[Future],
    values: ClusterValues,
    home: int,
    reach: Reach,
    pivots: halos.Pivots,
    after: Future | None = None,
) -> Future:
    """The piece, at `home`. Nothing begins until the small result `after` is there."""
    steps = _Steps(values, shards[home], home, after)
    others = {at: shard for at, shard in enumerate(shards) if at != home}
    steps.add(partial(_start, reach, pivots))
    for hops in halos.waves(reach):
        # It also has the relationships from any pivot to its own nodes.
        at_own_nodes = (
            hop.start == reach.pivot and (not pivots.are_shared or hop.end in reach.split_variables)
            for hop in hops
        )
        if not all(at_own_nodes):
            steps.ask(others, partial(halos.ask_for_links, hops), halos.follow)
        steps.add(partial(halos.advance, hops))
    steps.add(halos.finish)
    if reach.node_properties and reach.hops:
        steps.ask(others, halos.ask_for_rows, partial(halos.node_rows, reach.node_properties))
    steps.add(partial(halos.assemble, values.none_known))
    if reach.decoded_properties:
        steps.add(partial(_with_codes_to_decode, reach.decoded_properties))
        steps.ask(dict(enumerate(values.parts)), partial(_codes_in_part, values.first_codes), _excerpt)
        steps.add(partial(_with_values, values.none_known))
    return steps.run()


class _Steps:
    def __init__(self, values: ClusterValues, shard: Future, home: int, state: Future | None) -> None:
        self._submit, self._shard, self._home, self._state = values.cluster.submit, shard, home, state
        self._waiting: list[Step] = []
        self._answers: list[Future] = []

    def add(self, step: Step) -> None:
        self._waiting.append(step)

    def run(self) -> Future:
        self._state = self._submit(
            self._home, run_steps, self._waiting, self._shard, self._state, self._answers
        )
        self._waiting, self._answers = [], []
        return self._state

    def ask(self, asked: dict[int, Future], question: Callable[..., Any], answer: Callable[..., Any]) -> None:
        """Each question is made at home, so that only it travels."""
        if asked:
            state = self.run()
            self._answers = [
                self._submit(at, answer, holder, self._submit(self._home, question, self._shard, state, at))
                for at, holder in asked.items()
            ]


def run_steps(steps: Sequence[Step], shard: Shard, state: Any, answers: Sequence[Any]) -> Any:
    for step in steps:
        state, answers = step(shard, state, answers), ()
    return state


def _start(reach: Reach, pivots: halos.Pivots, shard: Shard, *_: Any) -> halos.Walk:
    return halos.start(reach, pivots, shard)


def _with_codes_to_decode(keys: frozenset[str], shard: Shard, piece: Piece, _: Any) -> tuple[Piece, Codes]:
    return piece, codes_in(piece.graph, keys)


def _codes_in_part(
    first_codes: Sequence[int], shard: Shard, state: tuple[Piece, Codes], part: int
) -> tuple[Codes, int]:
    first, end = state[1].searchsorted(first_codes[part : part + 2])
    return state[1][first:end], first_codes[part]


def _excerpt(part: Any, asked: tuple[Codes, int]) -> Excerpt:
    return excerpt(part, *asked)


def _with_values(
    none_known: PartialValues, shard: Shard, state: tuple[Piece, Codes], excerpts: Sequence[Excerpt]
) -> Piece:
    return replace(state[0], graph=replace(state[0].graph, values=none_known.knowing(excerpts)))
