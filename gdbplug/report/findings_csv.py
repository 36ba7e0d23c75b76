"""Findings as CSV, one row for each suspect, safe to open in a spreadsheet."""

import csv
import json
import re
from collections.abc import Iterator
from typing import Any, TextIO

from gdbplug.report.findings import Document, suspects_of

COLUMNS = (
    *("rule", "finding", "status", "node", "labels", "name", "relationship_to"),
    *("property", "value", "expected", "violations", "first_seen", "explanation"),
)
# Where lists are separated by semicolons or tabs, a spreadsheet also starts a cell after those.
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[ \"\u00a0]*+[=+\-@＝＋－＠])|^(?=[\t\r\n])")


def write_findings(file: TextIO, document: Document) -> None:
    file.write("\ufeff")  # without it Excel assumes a legacy code page
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(COLUMNS)
    writer.writerows(map(_cell, row) for row in _rows(document))


def _rows(document: Document) -> Iterator[tuple[Any, ...]]:
    for rule in document.get("rules", ()):
        for number, finding in enumerate([*rule.get("findings", ()), *rule.get("dismissed", ())], 1):
            for suspect in suspects_of(finding):
                yield (
                    rule["name"],
                    finding.get("id", number),
                    "new" if finding.get("new") else finding.get("status", "open"),
                    suspect["id"],
                    ":".join(suspect.get("labels", ())),
                    suspect.get("name"),
                    suspect.get("relationship_to", {}).get("id"),
                    suspect.get("property"),
                    suspect.get("value"),
                    finding.get("expected"),
                    finding["violations"],
                    finding.get("first_seen"),
                    finding.get("sentence"),
                )


def _cell(value: Any) -> Any:
    if value is None or type(value) in (int, float):
        return value
    return _FORMULA_START.sub("'", value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))
