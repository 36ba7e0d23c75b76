"""Many rules in a few lines of the terminal."""

from collections.abc import Sequence

from gdbplug.cli.output import hanging, say
from gdbplug.report.headings import heading
from gdbplug.report.schema import MOST_UNFOLDED, schema_rows
from gdbplug.rules.model import Rule
from gdbplug.wording import counted

_MOST_ROWS = 40
_WIDEST_SUBJECT = 22
_LONGEST_SUMMARY = 240


def show_heading(count: int, noun: str, rest: str) -> None:
    if count:
        say()
        say(f"{counted(count, noun)} {rest}".upper(), "bold")


def show_holding(rules: Sequence[Rule]) -> None:
    """A few are listed, and many are folded into a table of the schema."""
    show_heading(len(rules), "rule", "without exceptions")
    if len(rules) <= MOST_UNFOLDED:
        for rule in rules:
            say(f"- {heading(rule).text} ({rule.name})")
        return
    rows = schema_rows(rules)
    largest = {row.subject for row in sorted(rows, key=lambda row: -len(row.rules))[:_MOST_ROWS]}
    margin = min(_WIDEST_SUBJECT, max(map(len, largest))) + 2
    for row in rows:
        if row.subject in largest:
            summary = row.summary
            cut = summary if len(summary) <= _LONGEST_SUMMARY else summary[:_LONGEST_SUMMARY] + "…"
            hanging(row.subject, cut, margin)
    if rest := len(rows) - len(largest):
        say(f"and {rest:,} more labels and types", "dim")
