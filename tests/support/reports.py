"""Rules, findings and runs for the report, made from the real result types."""

from dataclasses import replace
from datetime import UTC, datetime

from gdbplug.checking.results import Accused, Finding, FindingKind, RuleResult
from gdbplug.database.annotations.records import StoredFinding, StoredRule, StoredRun
from gdbplug.graph.captions import NodeRef
from gdbplug.report import content
from gdbplug.report.findings import ReportedFinding
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.suspects.model import RuleFinding, Suspect, SuspectKind

_TEXT = "MATCH (s:Shop)-[:IN]->(c:City) REQUIRE s.zone = c.zone"


def finding(name, value="wrong", expected="right", label="Shop", key="zone", new=False, **stored):
    """With `stored`, it is one that was read back from Neo4j, with those fields."""
    suspect = Accused(NodeRef(f"id-{name}", (label,), name), key, value)
    found = Finding(
        f"key of {name}", (), (), FindingKind.DIFFERENT, "s.zone = c.zone", 2, (suspect,), expected
    )
    if not stored:
        return ReportedFinding(found, is_new=new)
    detail, seen = found.to_json() | {"suspect_count": 1}, _day(1)
    record = StoredFinding("", "", "", "open", [], [], found.sentence, 2, detail, seen, seen, None, 1, None)
    return ReportedFinding(record.finding(), replace(record, **stored), new)


def checked_rule(name, findings=(), text=_TEXT, status=None, **changes):
    count = len(findings)
    result = RuleResult(parse_rule(f"RULE {name} {text}"), 100 + 2 * count, 2 * count, 0, 40, count)
    return replace(content.checked_rule(replace(result, **changes), status), findings=findings)


def stored_rule(name, violations, finding_count, dismissed=(), **more):
    text, figures = f"RULE {name} {_TEXT}", (None, None, None, violations, finding_count, None)
    return content.stored_rule(
        StoredRule("", name, text, "", "", "accepted", "added", *figures, **more), [], dismissed
    )


def with_suspects(report):
    """With an entry for each of its findings, new ones first."""
    found = [(entry.rule, each) for entry in report.rules for each in entry.findings]
    suspects = [
        Suspect(
            SuspectKind.VALUE if accused.value else SuspectKind.MISSING_VALUE,
            accused.node,
            key=accused.key,
            value=accused.value,
            expected=each.finding.expected,
            score=0.9,
            findings=(RuleFinding(rule, each.finding),),
        )
        for rule, each in sorted(found, key=lambda pair: not pair[1].is_new)
        for accused in each.finding.suspects
    ]
    return replace(report, suspects=suspects)


def stored_run(number, violations, error=None):
    status = "failed" if error else "succeeded"
    return StoredRun(number, "check", status, _day(number), None, error, violations, 1, 0, {}, {}, None)


def _day(number):
    return datetime(2026, 3, number, 6, tzinfo=UTC)
