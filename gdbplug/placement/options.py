"""What a user can ask of a placement."""

import math
from dataclasses import dataclass
from fractions import Fraction

from gdbplug.errors import InputError

STREAMING_METHODS = ("fennel", "fennel-online", "ldg", "hash")
METHODS = (*STREAMING_METHODS, "multilevel", "sql")
BALANCES = ("nodes", "edges")
GAMMA = 1.5  # the exponent of Fennel's load penalty
MAX_SEED = 2**31 - 1


@dataclass(frozen=True)
class PlacementOptions:
    """How to place a graph. A shard may exceed an even load by the fraction `imbalance`."""

    shards: int
    method: str = "fennel"
    passes: int = 1
    balance: str = "nodes"
    imbalance: float = 0.03
    refine: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        if self.shards < 1:
            raise InputError(f"The number of shards must be at least 1, not {self.shards}.")
        if self.method not in METHODS:
            raise InputError(f"Unknown placement method {self.method!r}.", f"Use {', '.join(METHODS)}.")
        if self.balance not in BALANCES:
            raise InputError(f"Cannot balance by {self.balance!r}.", "Use nodes or edges.")
        if self.passes < 1:
            raise InputError(f"The number of passes must be at least 1, not {self.passes}.")
        if self.passes > 1 and self.method not in ("fennel", "fennel-online", "ldg"):
            raise InputError(
                f"The {self.method} method does not restream.", "Drop --passes, or use fennel or ldg."
            )
        if not 0 <= self.imbalance < math.inf:
            raise InputError(f"The imbalance must be a number from 0 up, not {self.imbalance}.")
        if not 0 <= self.seed <= MAX_SEED:
            raise InputError(f"The seed must be between 0 and {MAX_SEED}, not {self.seed}.")

    def cap(self, total_load: int) -> int:
        """The most that one shard may hold.

        >>> PlacementOptions(shards=2).cap(15_606)
        8037
        """
        even_load = -(-total_load // self.shards)
        # Decimal arithmetic: in binary, 1.15 * 100 falls just short of 115.
        return min(total_load, math.floor((1 + Fraction(str(self.imbalance))) * even_load))

    def require_enough_nodes(self, node_count: int) -> None:
        if self.shards > max(node_count, 1):
            raise InputError(
                f"Cannot place {node_count:,} nodes in {self.shards:,} shards: more shards than nodes.",
                f"Use --shards {max(node_count, 1)} or fewer.",
            )
