"""What to mine. Importing this loads neither NumPy nor Numba."""

from dataclasses import dataclass

from gdbplug.checking.options import ENGINE_HELP, Engine
from gdbplug.errors import InputError
from gdbplug.option_fields import user_option

MOST_NODES = 6
MOST_PREMISES = 4
DEFAULT_ERROR_RATE = 0.05


@dataclass(frozen=True)
class MiningOptions:
    """Each `user_option` is a flag of `mine` and `run`, and a setting in `[serve.mining]`."""

    max_nodes: int = user_option(3, "The most nodes in a pattern.", "K")
    min_support: int | None = user_option(
        None, "The fewest nodes that each variable must take; the default grows with the graph.", "N"
    )
    min_confidence: float | None = user_option(
        None, "The share of matches in which a rule must hold; by default --max-error-rate decides.", "C"
    )
    max_premises: int = user_option(2, "The most conditions in WHERE.", "N")
    top: int | None = user_option(
        None,
        "The most rules to give; by default all that add something. 0 gives the rest too, and with"
        " --min-confidence 1 is the complete search.",
        "N",
    )
    time_budget: float | None = user_option(None, "Stop after this long, with what was found.", "SECONDS")
    memory_budget: int | None = user_option(  # in bytes here
        None, "Memory for mining, beyond the graph; by default half of what is free.", "MB", unit=2**20
    )
    rejected: frozenset[str] = frozenset()  # ids of rules to leave out
    engine: Engine = user_option(Engine.AUTO, ENGINE_HELP)  # noqa: RUF009 (it makes a field)
    max_error_rate: float | None = user_option(
        None,
        f"The largest share of the nodes in its scope that a rule may blame; {DEFAULT_ERROR_RATE} if unset.",
        "R",
    )

    def __post_init__(self) -> None:
        if not 1 <= self.max_nodes <= MOST_NODES:
            raise InputError(f"--max-nodes must be from 1 to {MOST_NODES}, not {self.max_nodes}.")
        if not 0 <= self.max_premises <= MOST_PREMISES:
            raise InputError(f"--max-premises must be from 0 to {MOST_PREMISES}, not {self.max_premises}.")
        if self.min_support is not None and self.min_support < 1:
            raise InputError(f"--min-support must be at least 1, not {self.min_support}.")
        if self.min_confidence is not None and not 0 < self.min_confidence <= 1:
            raise InputError(
                f"--min-confidence must be above 0 and at most 1, not {self.min_confidence}.",
                "It is a fraction: write 0.95 for 95%.",
            )
        if self.max_error_rate is not None and not 0 <= self.max_error_rate < 1:
            raise InputError(
                f"--max-error-rate must be at least 0 and below 1, not {self.max_error_rate}.",
                "It is a fraction: write 0.2 for 20%.",
            )
        if self.top is not None and self.top < 0:
            raise InputError(f"--top must be 0 (all rules) or more, not {self.top}.")
        if self.time_budget is not None and not self.time_budget > 0:
            raise InputError(f"--time-budget must be above 0, not {self.time_budget}.")
        if self.memory_budget is not None and self.memory_budget <= 0:
            raise InputError("--memory-budget must be above 0.")

    @property
    def exhaustive(self) -> bool:
        """Whether every exact rule is wanted, however dull."""
        return self.min_confidence == 1 and self.top == 0

    @property
    def error_rate_limit(self) -> float:
        """The largest share of the nodes in its scope that a rule may blame."""
        if self.max_error_rate is not None:
            return self.max_error_rate
        return max(DEFAULT_ERROR_RATE, 1 - (self.min_confidence or 1))

    @property
    def extra_error_rate(self) -> float:
        """How much dirtier than usual the user takes the graph to be. The stricter limits rise by as much."""
        return max(0.0, self.error_rate_limit - DEFAULT_ERROR_RATE)
