"""A check as JUnit XML: one test case for each rule, which CI servers show and track."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from gdbplug.checking.results import CheckResult, RuleResult
from gdbplug.rules.syntax.printer import rule_text

# CI servers show a failure's text whole, and some refuse large files.
MOST_FINDINGS = 100
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def junit_xml(result: CheckResult, seconds: float = 0.0) -> str:
    """A violated rule is a failure, and an unfinished one an error.

    One without violations that names something which the graph lacks is skipped, since it may be mistyped.
    """
    outcomes = [rule.outcome for rule in result.rules]
    totals = {
        "name": "gdbplug",
        "tests": str(len(outcomes)),
        "failures": str(outcomes.count("violated")),
        "errors": str(outcomes.count("unfinished")),
        "time": f"{seconds:.3f}",
    }
    suites = Element("testsuites", totals)
    cases = [_case(rule) for rule in result.rules]
    skipped = sum(case.find("skipped") is not None for case in cases)
    SubElement(suites, "testsuite", totals, skipped=str(skipped)).extend(cases)
    indent(suites)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(suites, encoding="unicode")}\n'


def _case(result: RuleResult) -> Element:
    case = Element("testcase", classname="gdbplug.rules", name=_legal(result.name))
    if not result.holds:
        shown = result.findings[:MOST_FINDINGS]
        lines = [rule_text(result.rule).rstrip(), "", *(f"- {finding.sentence}" for finding in shown)]
        if result.finding_count > len(shown):
            lines.append(f"... and {result.finding_count - len(shown):,} more")
        tag = "failure" if result.complete else "error"
        SubElement(case, tag, type=result.outcome, message=result.headline).text = _legal("\n".join(lines))
    elif result.unknown_names:
        SubElement(
            case, "skipped", message=_legal(f"The graph has no {' and no '.join(result.unknown_names)}.")
        )
    if result.warnings:
        SubElement(case, "system-err").text = _legal("\n".join(result.warnings))
    return case


def _legal(text: str) -> str:
    return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], text)
