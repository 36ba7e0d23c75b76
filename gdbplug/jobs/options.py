"""The options of the jobs that do more than one analysis call. Importing this loads no NumPy.

The check job takes `CheckOptions` as it is, and the mine job `MiningOptions`.
"""

from dataclasses import dataclass, field
from pathlib import Path

from gdbplug.checking.options import DEFAULT_TIME_BUDGET, CheckOptions
from gdbplug.gspan.options import PatternOptions
from gdbplug.mining.options import MiningOptions
from gdbplug.placement.options import PlacementOptions, SqlOptions


@dataclass(frozen=True)
class RunOptions:
    mining: MiningOptions = field(default_factory=MiningOptions)
    write_shards: bool = False

    @property
    def checking(self) -> CheckOptions:
        """Mining's engine and time budget also hold for checking each rule."""
        return CheckOptions(self.mining.engine, time_budget=self.mining.time_budget or DEFAULT_TIME_BUDGET)


@dataclass(frozen=True)
class PatternJobOptions(PatternOptions):
    time_budget: float | None = None  # seconds, from when the source has been read


@dataclass(frozen=True)
class PlaceJobOptions:
    placement: PlacementOptions
    sql: SqlOptions = field(default_factory=SqlOptions)
    weight: str | None = None  # a relationship property
    fresh: bool = False  # ignore the stored placement
    output: Path | None = None  # a CSV file for the nodes and their shards
    write_shards: bool = False
