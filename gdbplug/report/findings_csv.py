"""Suspects and findings as CSV, safe to open in a spreadsheet.

The list of suspects comes first, one ranked row each. The rest of what each finding blames follows, unranked.
"""

import csv
import json
import re
from collections.abc import Iterator
from typing import Any, TextIO

from gdbplug.checking.results import Accused
from gdbplug.graph.captions import NodeRef
from gdbplug.graph.values import Value, jsonable
from gdbplug.report.content import Report
from gdbplug.report.findings import ReportedFinding
from gdbplug.suspects.model import RuleFinding, Suspect
from gdbplug.wording import visible

COLUMNS = (
    *("rule", "finding", "status", "node", "labels", "name", "relationship_to"),
    *("property", "value", "expected", "violations", "first_seen", "explanation"),
    *("rank", "score", "kind", "suspect"),
)
_NO_NODE = Accused(NodeRef(""))  # for a query rule's row that has none
# Where lists are separated by semicolons or tabs, a spreadsheet also starts a cell after those.
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[ \"\u00a0]*+[=+\-@＝＋－＠])|^(?=[\t\r\n])")


def write_findings(file: TextIO, report: Report) -> None:
    file.write("\ufeff")  # without it Excel assumes a legacy code page
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(COLUMNS)
    writer.writerows(map(_cell, row) for row in _rows(report))


def _rows(report: Report) -> Iterator[tuple[Any, ...]]:
    numbered = [
        (entry.rule.name, number, reported)
        for entry in report.rules
        for number, reported in enumerate([*entry.findings, *entry.dismissed], 1)
    ]
    numbers = {id(reported): number for _, number, reported in numbered}
    ranked: set[tuple[int, str, str | None, str | None]] = set()
    for rank, suspect in enumerate(report.suspects, 1):
        rule, finding = _source_of(suspect)
        reported = report.reported_findings.get((rule.name, finding.identity))
        if reported is None:  # it lies past --limit
            continue
        number, end = numbers[id(reported)], None if suspect.end == suspect.node else suspect.end
        row = _row(
            rule.name,
            number,
            reported,
            Accused(suspect.node, suspect.key, suspect.value, end),
            suspect.expected,
        )
        yield *row, rank, suspect.score, suspect.kind.value, suspect.sentence
        for key in (None, suspect.key):
            ranked |= {(id(reported), suspect.node.id, key, to) for to in (None, end.id if end else None)}
    for name, number, reported in numbered:
        for accused in reported.suspects or [_NO_NODE]:
            if (
                id(reported),
                accused.node.id,
                accused.key,
                accused.end.id if accused.end else None,
            ) not in ranked:
                yield (
                    *_row(name, number, reported, accused, reported.finding.expected),
                    None,
                    None,
                    None,
                    None,
                )


def _source_of(suspect: Suspect) -> RuleFinding:
    """The finding that gave its expected value, so that the row is true of that finding too."""
    wanted = jsonable(suspect.expected)
    telling = (
        each for each in suspect.findings if wanted is not None and jsonable(each.finding.expected) == wanted
    )
    return next(telling, suspect.findings[0])


def _row(
    rule: str, number: int, reported: ReportedFinding, accused: Accused, expected: Value
) -> tuple[Any, ...]:
    stored = reported.stored
    return (
        rule,
        stored.id if stored else number,
        "new" if reported.is_new else stored.status if stored else "open",
        accused.node.id,
        ":".join(accused.node.labels),
        accused.node.name,
        accused.end.id if accused.end else None,
        accused.key,
        jsonable(accused.value),
        jsonable(expected),
        reported.finding.violations,
        stored.first_seen.isoformat(timespec="milliseconds") if stored else None,
        reported.sentence,
    )


def _cell(value: Any) -> Any:
    if value is None or type(value) in (int, float):
        return value
    text = _FORMULA_START.sub("'", value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))
    return "\r".join(map(visible, text.split("\r")))  # a line break is at home in a quoted field
