"""Findings as CSV, one row for each suspect, safe to open in a spreadsheet."""

import csv
import json
import re
from collections.abc import Iterator
from typing import Any, TextIO

from gdbplug.report.content import Report
from gdbplug.report.findings import plain_value

COLUMNS = (
    *("rule", "finding", "status", "node", "labels", "name", "relationship_to"),
    *("property", "value", "expected", "violations", "first_seen", "explanation"),
)
# Where lists are separated by semicolons or tabs, a spreadsheet also starts a cell after those.
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[ \"\u00a0]*+[=+\-@＝＋－＠])|^(?=[\t\r\n])")


def write_findings(file: TextIO, report: Report) -> None:
    file.write("\ufeff")  # without it Excel assumes a legacy code page
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(COLUMNS)
    writer.writerows(map(_cell, row) for row in _rows(report))


def _rows(report: Report) -> Iterator[tuple[Any, ...]]:
    for entry in report.rules:
        for number, reported in enumerate([*entry.findings, *entry.dismissed], 1):
            finding, stored, sentence = reported.finding, reported.stored, reported.sentence
            for suspect in reported.suspects:
                yield (
                    entry.rule.name,
                    stored.id if stored else number,
                    "new" if reported.is_new else stored.status if stored else "open",
                    suspect.node.id,
                    ":".join(suspect.node.labels),
                    suspect.node.name,
                    suspect.end.id if suspect.end else None,
                    suspect.key,
                    plain_value(suspect.value),
                    plain_value(finding.expected),
                    finding.violations,
                    stored.first_seen.isoformat(timespec="milliseconds") if stored else None,
                    sentence,
                )


def _cell(value: Any) -> Any:
    if value is None or type(value) in (int, float):
        return value
    return _FORMULA_START.sub("'", value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))
