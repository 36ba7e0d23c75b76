"""`--json` documents for the report, made from the real result types."""

from gdbplug.checking.results import Finding, FindingKind, RuleResult, Suspect
from gdbplug.graph.captions import NodeRef
from gdbplug.rules.syntax.parser import parse_rule


def finding(name, value="wrong", expected="right", label="Shop", key="zone", **stored):
    suspect = Suspect(NodeRef(f"id-{name}", (label,), name), key, value)
    return (
        Finding("key", (), (), FindingKind.DIFFERENT, "s.zone = c.zone", 2, (suspect,), expected).to_json()
        | stored
    )


def rule_entry(name, findings=(), text=None, **changes):
    text = text or "MATCH (s:Shop)-[:IN]->(c:City) REQUIRE s.zone = c.zone"
    count = len(findings)
    result = RuleResult(parse_rule(f"RULE {name} {text}"), 100 + 2 * count, 2 * count, 0, 40, count)
    return result.to_json() | {"findings": list(findings), **changes}


def run_entry(number, violations, error=None):
    return {
        "number": number,
        "status": "failed" if error else "succeeded",
        "started_at": f"2026-03-{number:02}T06:00:00+00:00",
        "error": error,
        "violations": violations,
        "opened": 1,
        "resolved": 0,
    }
