"""Frequent patterns, as they are stored."""

import heapq
import json
from typing import TYPE_CHECKING

from gdbplug.database.connection import Row

if TYPE_CHECKING:
    from gdbplug.gspan.results import PatternResult


def pattern_rows(result: "PatternResult", most: int) -> list[Row]:
    """The properties of the `most` most frequent ones."""
    return [
        {
            **{name: getattr(pattern, name) for name in ("id", "text", "cypher", "support", "directed")},
            "measure": result.measure,
            "shape": json.dumps({key: pattern.to_json()[key] for key in ("nodes", "edges")}),
        }
        for pattern in heapq.nlargest(most, result.patterns, key=lambda pattern: pattern.support)
    ]
