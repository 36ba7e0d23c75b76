"""Fennel for a stream of unknown size, one node at a time."""

from collections.abc import Iterable, Sequence

from gdbplug.placement.options import GAMMA, PlacementOptions


class OnlineFennel:
    """Keeps only the shard sizes and the number of edges among the placed nodes.

    A shard scores its neighbours less `p` times its size, where p = 2·m·k^(γ−1)/n^γ for the n nodes placed
    so far and their m edges. With `options`, no shard grows past the cap for the nodes so far.

    >>> online = OnlineFennel([2, 0], edge_count=1)
    >>> [round(score, 3) for score in online.scores([0])], online.add([0])
    ([-1.0, 0.0], 1)
    """

    def __init__(
        self, sizes: Sequence[int], edge_count: int = 0, options: PlacementOptions | None = None
    ) -> None:
        self.sizes = list(sizes)
        self.edge_count = edge_count
        self._options = options

    def scores(self, neighbour_shards: Iterable[int]) -> list[float]:
        """`neighbour_shards` has the shard of each distinct neighbour that is already placed."""
        placed = sum(self.sizes)
        price = 2 * self.edge_count * len(self.sizes) ** (GAMMA - 1) / placed**GAMMA if placed else 0.0
        neighbour_counts = [0] * len(self.sizes)
        for shard in neighbour_shards:
            neighbour_counts[shard] += 1
        return [
            neighbours - price * size for neighbours, size in zip(neighbour_counts, self.sizes, strict=True)
        ]

    def add(self, neighbour_shards: Sequence[int]) -> int:
        """Place a node. Ties go to the smaller shard, then to the lower number."""
        scores, arrived = self.scores(neighbour_shards), sum(self.sizes) + 1
        cap = self._options.cap(arrived) if self._options else arrived
        open_shards = (shard for shard, size in enumerate(self.sizes) if size < cap)
        best = min(open_shards, key=lambda shard: (-scores[shard], self.sizes[shard]))
        self.sizes[best] += 1
        self.edge_count += len(neighbour_shards)
        return best

    def remove(self, shard: int, degree: int) -> None:
        self.sizes[shard] -= 1
        self.edge_count -= degree
