"""What to mine and what to report. This module imports nothing heavy."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from gdbplug.errors import InputError, UnfinishedError

MAX_EDGES = 1000

GALLERY_SIZE = 50
GALLERY_EDGES = 3
GALLERY_SUPPORT = 2


@dataclass(frozen=True)
class PatternOptions:
    """An int `min_support` is a count; a float is a fraction of the graphs, or of one graph's nodes.

    With neither `min_support` nor `top`, the search makes a gallery: the 50 most frequent patterns of up to
    3 edges. `directed=None` follows the source. `occurrences` is how many to list for each pattern.
    `group_by` (a node property) and `components` split one graph into a database of graphs; `mni` does
    the opposite, and mines a database as one graph.
    """

    min_support: int | float | None = None
    min_edges: int = 1
    max_edges: int | None = None
    single_vertices: bool = False
    directed: bool | None = None
    closed: bool = False
    maximal: bool = False
    top: int | None = None
    graph_ids: bool = False
    occurrences: int = 0
    group_by: str | None = None
    components: bool = False
    mni: bool = False

    def __post_init__(self) -> None:
        if self.min_support is not None:
            _check_support(self.min_support)
        for what, value, lowest in (
            ("The minimum number of edges", self.min_edges, 0),
            ("The maximum number of edges", self.max_edges, 0),
            ("The number of top patterns", self.top, 1),
            ("The number of occurrences", self.occurrences, 0),
        ):
            if value is not None and (not hasattr(value, "__index__") or value < lowest):
                raise InputError(f"{what} must be a whole number of at least {lowest}, not {value!r}.")
        if max(self.min_edges, self.max_edges or 0) > MAX_EDGES:
            raise InputError(f"A pattern can have at most {MAX_EDGES:,} edges.")
        if self.single_vertices and self.min_edges > 1:
            raise InputError(f"Single vertices have no edges, but the minimum is {self.min_edges}.")
        if self.max_edges is not None and self.max_edges < self.fewest_edges:
            raise InputError(
                f"The maximum number of edges, {self.max_edges}, is below the minimum, {self.fewest_edges}."
            )
        if self.group_by is not None and self.components:
            raise InputError("Split the graph by a property or by component, not by both.")
        if self.mni and self.splits_graph:
            raise InputError("MNI support is for one graph, which then cannot also be split.")

    @property
    def fewest_edges(self) -> int:
        return 0 if self.single_vertices else self.min_edges

    @property
    def splits_graph(self) -> bool:
        return self.group_by is not None or self.components

    def with_defaults(self) -> "PatternOptions":
        if self.min_support is not None or self.top is not None:
            return self
        max_edges = max(GALLERY_EDGES, self.min_edges) if self.max_edges is None else self.max_edges
        return replace(self, min_support=GALLERY_SUPPORT, top=GALLERY_SIZE, max_edges=max_edges)

    def support_count(self, population: int) -> int:
        """The fraction is taken as the decimal that it prints as: 0.07 of 100 is 7, though 0.07 * 100 > 7."""
        if not isinstance(self.min_support, float):
            return int(self.min_support or 1)
        share = Fraction(str(self.min_support))
        # A fraction such as 5/6 has no exact decimal, and may have been rounded up in its last place.
        return max(1, math.ceil(share * population * (1 - Fraction(1, 10**15))))


def too_many_edges() -> UnfinishedError:
    return UnfinishedError(
        f"Some frequent patterns have more than {MAX_EDGES:,} edges, which is the limit.",
        "Set a maximum number of edges, or raise the minimum support.",
    )


def parse_support(text: str) -> int | float:
    """`1` is a count; `1.0` and `100%` are fractions."""
    try:
        if text.endswith("%"):
            return float(text[:-1] + "e-2")
        return int(text) if text.strip().lstrip("+-").isdecimal() else float(text)
    except ValueError:
        raise InputError(f"The minimum support {text!r} is not a number.", _SUPPORT_HINT) from None


_SUPPORT_HINT = "Give a count of at least 1, such as 20, or a fraction above 0 and up to 1.0, such as 0.05."


def _check_support(support: int | float) -> None:
    if isinstance(support, float):
        is_valid = 0 < support <= 1
    else:
        is_valid = hasattr(support, "__index__") and not isinstance(support, bool) and support >= 1
    if not is_valid:
        raise InputError(f"The minimum support cannot be {support!r}.", _SUPPORT_HINT)
