"""What to mine. Importing this loads neither NumPy nor Numba."""

from dataclasses import dataclass

from gdbplug.checking.options import ENGINE_HELP, Engine
from gdbplug.errors import InputError
from gdbplug.option_fields import user_option

MOST_NODES = 6
MOST_PREMISES = 4


@dataclass(frozen=True)
class MiningOptions:
    """Each `user_option` is a flag of `mine` and `run`, and a setting in `[serve.mining]`."""

    max_nodes: int = user_option(3, "The most nodes in a pattern.", "K")
    min_support: int | None = user_option(
        None, "The fewest nodes that each variable must take; the default grows with the graph.", "N"
    )
    min_confidence: float = user_option(0.9, "The share of matches in which a rule must hold.", "C")
    max_premises: int = user_option(2, "The most conditions in WHERE.", "N")
    top: int = user_option(
        20, "How many rules; 0 for all. With --min-confidence 1, 0 is the complete search.", "N"
    )
    time_budget: float | None = user_option(None, "Stop after this long, with what was found.", "SECONDS")
    memory_budget: int | None = user_option(  # in bytes here
        None, "Memory for mining, beyond the graph; by default half of what is free.", "MB", unit=2**20
    )
    rejected: frozenset[str] = frozenset()  # ids of rules to leave out
    engine: Engine = user_option(Engine.AUTO, ENGINE_HELP)  # noqa: RUF009 (it makes a field)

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
