"""What to mine. Importing this loads neither NumPy nor Numba."""

from dataclasses import dataclass

from gdbplug.checking.options import Engine
from gdbplug.errors import InputError

MOST_NODES = 6
MOST_PREMISES = 4


@dataclass(frozen=True)
class MiningOptions:
    max_nodes: int = 3
    min_support: int | None = None  # None scales with the graph
    min_confidence: float = 0.9
    max_premises: int = 2
    top: int = 20  # 0 is all
    time_budget: float | None = None  # seconds
    memory_budget: int | None = None  # bytes that mining may add; None is half of what is free
    rejected: frozenset[str] = frozenset()  # ids of rules to leave out
    engine: Engine = Engine.AUTO  # what matches the rules for their exact counts

    def __post_init__(self) -> None:
        if not 1 <= self.max_nodes <= MOST_NODES:
            raise InputError(f"--max-nodes must be from 1 to {MOST_NODES}, not {self.max_nodes}.")
        if not 0 <= self.max_premises <= MOST_PREMISES:
            raise InputError(f"--max-premises must be from 0 to {MOST_PREMISES}, not {self.max_premises}.")
        if self.min_support is not None and self.min_support < 1:
            raise InputError(f"--min-support must be at least 1, not {self.min_support}.")
        if not 0 < self.min_confidence <= 1:
            raise InputError(
                f"--min-confidence must be above 0 and at most 1, not {self.min_confidence}.",
                "It is a fraction: write 0.95 for 95%.",
            )
        if self.top < 0:
            raise InputError(f"--top must be 0 (all rules) or more, not {self.top}.")
        if self.time_budget is not None and not self.time_budget > 0:
            raise InputError(f"--time-budget must be above 0, not {self.time_budget}.")
        if self.memory_budget is not None and self.memory_budget <= 0:
            raise InputError("--memory-budget must be above 0.")

    @property
    def exhaustive(self) -> bool:
        """Whether every exact rule is wanted, however dull."""
        return self.min_confidence == 1 and self.top == 0
