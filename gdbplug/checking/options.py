"""How a check is run. Importing this loads no NumPy."""

from dataclasses import dataclass
from enum import StrEnum

from gdbplug.errors import InputError

DEFAULT_TIME_BUDGET = 300.0
ENGINE_HELP = "What matches the patterns of rules."


class Engine(StrEnum):
    AUTO = "auto"
    COLUMNAR = "columnar"
    RUSTWORKX = "rustworkx"


def engine_named(name: str) -> Engine:
    if name not in list(Engine):
        raise InputError(f"There is no engine {name!r}.", f"Choose from: {', '.join(Engine)}.")
    return Engine(name)


@dataclass(frozen=True)
class CheckOptions:
    engine: Engine = Engine.AUTO
    limit: int | None = None  # findings per rule; None is all
    time_budget: float | None = DEFAULT_TIME_BUDGET  # seconds per rule; None is no limit

    def __post_init__(self) -> None:
        if self.limit is not None and self.limit < 0:
            raise InputError(f"The limit on findings must be 0 or more, not {self.limit}.")
        if self.time_budget is not None and not self.time_budget > 0:
            raise InputError(f"The time budget must be more than 0 seconds, not {self.time_budget}.")
