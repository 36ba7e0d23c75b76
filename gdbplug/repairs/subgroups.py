"""Finds exceptions that have a common cause, and so are no slips.

Say that a product code determines the price, except for nearly all the shops in one country, whatever the
product. Errors do not fall like that. More likely the rule lacks a premise, and the majority is no guide.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gdbplug.checking.results import RuleResult
from gdbplug.graph.snapshot import Snapshot
from gdbplug.repairs.elements import rows_of
from gdbplug.rules.syntax.spelling import name_text, value_text

_FEWEST_GROUPS = 5  # in which the holders of a value are outvoted
_LEAST_SHARE = 0.8  # of the holders


def outvoted_together(graph: Snapshot, results: Sequence[RuleResult]) -> dict[tuple[str, str], str]:
    """By rule name and node id, what such a node has in common with the others, in words."""
    keys = sorted(
        {key for it in results for key in it.rule.footprint.node_properties} & set(graph.node_columns)
    )
    found: dict[tuple[str, str], str] = {}
    for result in results:
        groups = {
            accused.node.id: number
            for number, finding in enumerate(result.findings)
            if finding.cause_values and finding.expected is not None
            for accused in finding.suspects
            if accused.value is not None and not accused.end
        }
        if len(groups) < _FEWEST_GROUPS:
            continue
        rows, own = rows_of(graph, groups), result.rule.footprint.node_properties
        for key in (key for key in keys if key not in own):
            by_code = defaultdict(list)
            codes = graph.node_columns[key].at(np.array(list(rows.values()), np.int32))
            for node, code in zip(rows, codes.tolist(), strict=True):
                by_code[code].append(node)
            for code, nodes in by_code.items():
                is_spread = code >= 0 and len({groups[node] for node in nodes}) >= _FEWEST_GROUPS
                if is_spread and len(nodes) >= _LEAST_SHARE * _holders(graph, key)[code]:
                    shared = f"{name_text(key)} {value_text(graph.values.decode([code])[0])}"
                    found |= {(result.name, node): shared for node in nodes}
    return found


def _holders(graph: Snapshot, key: str) -> dict[int, int]:
    """How many nodes hold each code."""

    def count() -> dict[int, int]:
        codes, counts = np.unique(graph.node_columns[key].present()[1], return_counts=True)
        common = counts >= _FEWEST_GROUPS
        return dict(zip(codes[common].tolist(), counts[common].tolist(), strict=True))

    return graph.index(("holders", key), count)
