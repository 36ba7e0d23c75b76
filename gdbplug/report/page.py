"""The report: one HTML page that needs no network."""

import base64
import hashlib
from collections import Counter
from datetime import UTC, datetime
from functools import cache
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from gdbplug.formats.output_files import write_text, writing
from gdbplug.report import overview
from gdbplug.report.content import Report
from gdbplug.report.findings import node_name, value_text
from gdbplug.report.findings_csv import write_findings
from gdbplug.report.layout import Drawing
from gdbplug.report.rules import folded, rule_views
from gdbplug.report.suspects import kind_counts, suspect_views
from gdbplug.wording import counted, percent, visible

_COLOURS = 8


def write_report(path: Path, report: Report, title: str) -> None:
    """Write the page, or the suspects and findings as CSV if `path` ends in .csv."""
    if path.suffix.lower() == ".csv":
        with writing(path) as file:
            write_findings(file, report)
    else:
        write_text(path, render_report(report, title))


def render_report(report: Report, title: str) -> str:
    rules = rule_views(report.rules)
    listed, schema = folded(rules)
    patterns = overview.pattern_views(report)
    script, style = (_asset(name) for name in ("report.js", "report.css"))
    page = (
        templates()
        .get_template("report.html")
        .render(
            title=Path(title).name if Path(title).is_absolute() else title,  # a shared page shows no folders
            made_at=datetime.now(UTC),
            headline=overview.headline(rules),
            alerts=overview.alerts(report),
            rules=rules,
            outcomes=Counter(rule.outcome for rule in rules),
            listed_rules=listed,
            schema=schema,
            suspects=suspect_views(report, rules),
            suspect_count=len(report.suspects),
            kinds=kind_counts(report.suspects),
            has_history=bool(report.runs),
            trend=overview.trend(report.runs),
            patterns=patterns,
            colours=label_colours(
                [
                    *(rule.drawing for rule in rules if rule.drawing),
                    *(pattern.drawing for pattern in patterns),
                ]
            ),
            pattern_count=sum(bool(pattern.edges) for pattern in report.patterns),
            patterns_abridged=report.patterns_abridged,
            placement=report.placement,
            timings=report.timings,
            style=style,
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
    )
    # A browser would turn a bare carriage return into a line feed, and so change a query that is copied.
    return visible(page.replace("\r", "&#13;"))


def label_colours(drawings: list[Drawing]) -> dict[str, int]:
    """A label has one colour throughout the page, and the first few labels all differ."""
    groups = dict.fromkeys(
        box.vertex.group for drawing in drawings for box in drawing.boxes if box.vertex.group
    )
    return {group: number % _COLOURS for number, group in enumerate(groups)}


def _asset(name: str) -> Markup:
    return Markup((files("gdbplug.report") / "templates" / name).read_text("utf-8"))


@cache
def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("gdbplug.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        counted=counted,
        node_name=node_name,
        value_text=value_text,
        number=lambda number: "–" if number is None else f"{number:,}",
        percent=percent,
        moment=lambda moment: f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC",
    )
    return environment
