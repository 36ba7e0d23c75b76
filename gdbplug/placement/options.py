"""What a user can ask of a placement."""

import math
import os
import re
from dataclasses import dataclass, field
from fractions import Fraction

from gdbplug.errors import InputError

STREAMING_METHODS = ("fennel", "fennel-online", "ldg", "hash")
METHODS = (*STREAMING_METHODS, "multilevel", "sql")
BALANCES = ("nodes", "edges")
GAMMA = 1.5  # the exponent of Fennel's load penalty
MAX_SEED = 2**31 - 1
COARSENINGS = ("clusters", "matching")
MIN_MEMORY = 64 * 10**6
_UNITS = {
    "": 1,
    "k": 10**3,
    "m": 10**6,
    "g": 10**9,
    "t": 10**12,
    "ki": 2**10,
    "mi": 2**20,
    "gi": 2**30,
    "ti": 2**40,
}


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
    threads: int | None = field(default=None, compare=False)  # never changes the result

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
        if self.refine and self.method == "sql":
            raise InputError(
                "The sql method always refines, in SQL.", "Drop --refine, which works in memory."
            )
        if self.threads is not None and self.threads < 1:
            raise InputError(f"The number of threads must be at least 1, not {self.threads}.")
        if not 0 <= self.seed <= MAX_SEED:
            raise InputError(f"The seed must be between 0 and {MAX_SEED}, not {self.seed}.")

    @property
    def thread_count(self) -> int:
        cores = os.cpu_count() or 1
        return min(self.threads or cores, cores)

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


@dataclass(frozen=True)
class SqlOptions:
    """What only the sql method needs to know. The memory limit is in bytes."""

    memory_limit: int = 10**9
    min_levels: int = 1
    coarsening: str = "clusters"

    def __post_init__(self) -> None:
        if self.coarsening not in COARSENINGS:
            raise InputError(f"Unknown coarsening {self.coarsening!r}.", "Use clusters or matching.")
        if self.min_levels < 1:
            raise InputError(f"The number of levels must be at least 1, not {self.min_levels}.")


def parse_memory(text: str) -> int:
    """A size in bytes.

    >>> parse_memory("1.5 GB"), parse_memory("512MiB")
    (1500000000, 536870912)
    """
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?)\s*([kmgt]i?)?b?", text.strip().lower())
    if not match:
        raise InputError(f"Cannot read {text!r} as a memory limit.", "Write it like 500MB or 2GB.")
    size = int(float(match[1]) * _UNITS[match[2] or ""])
    if size < MIN_MEMORY:
        raise InputError(
            f"The memory limit {text} is too low for the sql method.",
            f"Give --memory-limit {MIN_MEMORY // 10**6}MB or more.",
        )
    return size
