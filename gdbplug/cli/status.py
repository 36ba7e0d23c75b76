"""`gdbplug status`."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from gdbplug.cli import output
from gdbplug.cli.options import AsJson, Neo4jOptions

if TYPE_CHECKING:
    from gdbplug.database.annotations.records import StoredRun
    from gdbplug.database.annotations.status import AnnotationStatus

_MOST_RULES = 10


def status(neo4j: Neo4jOptions, as_json: AsJson = False) -> None:
    """Show the stored rules and findings in brief, and the last and next run."""
    from gdbplug.database.annotations.status import read_status
    from gdbplug.database.enforcement.switch import enforced_rules
    from gdbplug.database.feed import feed_epoch
    from gdbplug.database.triggers import HiddenTriggersError
    from gdbplug.placement.state import StateFile

    with neo4j.connect() as database:
        name, stored = database.full_name, read_status(database)
        enforced = has_feed = hidden = None
        try:
            enforced, has_feed = sorted(enforced_rules(database).values()), feed_epoch(database) is not None
        except HiddenTriggersError as error:
            hidden = error.message
    placement = StateFile.for_source(name).status()
    if as_json:
        output.print_json(
            {
                "database": name,
                **stored.to_json(),
                "enforced": enforced,
                "change_feed": has_feed,
                "placement": placement,
            }
        )
        return
    _line("Database", name)
    if stored.installed:
        _show_annotations(stored)
    else:
        _line("Rules", "none: gdbplug has stored nothing here. `gdbplug run` finds some.")
    if enforced:
        _line("Enforced", ", ".join(enforced))
    if has_feed:
        _line("Change feed", "on")
    if hidden:
        _line("Triggers", f"unknown. {hidden}")
    if placement:
        _show_placement(placement)
    _show_broken_rules(stored)


def _show_annotations(stored: "AnnotationStatus") -> None:
    document = stored.to_json()
    for heading in ("Rules", "Findings"):
        _line(heading, ", ".join(f"{count:,} {state}" for state, count in document[heading.lower()].items()))
    if run := stored.running:
        _line("Running", f"{run.kind}, since {_moment(run.started_at)}")
    _line("Last run", _outcome(stored.last_run) if stored.last_run else "none")
    if stored.last_run and stored.last_run.error:
        _line("", stored.last_run.error)
    if stored.last_check and stored.last_check != stored.last_run:
        _line("Last check", _outcome(stored.last_check))
    for service in stored.services:
        for job, moment in service.next_runs.items():
            _line("Next run", f"{job}, {_moment(moment)}")
    if not stored.services:
        _line("Next run", "none: `gdbplug serve` is not running")
    if stored.waiting_alerts:
        _line("Alerts", f"{stored.waiting_alerts:,} not delivered yet")


def _show_placement(placement: dict[str, Any]) -> None:
    sizes, edges = placement["shard_sizes"], placement["edges"]
    cut = f", {placement['cut'] / edges:.1%} of relationships cut" if edges else ""
    _line("Shards", f"{len(sizes):,} of {min(sizes):,} to {max(sizes):,} nodes{cut}")
    if traffic := dict(placement.get("traffic") or {}):
        is_partial = traffic.pop("reaches_uncounted", 0)
        counts = ", ".join(f"{count:,} {what.replace('_', ' ')}" for what, count in traffic.items())
        _line("Traffic", f"at least {counts}; --count-traffic counts all" if is_partial else counts)


def _show_broken_rules(stored: "AnnotationStatus") -> None:
    broken = [rule for rule in stored.rules if rule.status == "accepted" and rule.violations]
    if not broken:
        return
    broken.sort(key=lambda rule: -(rule.violations or 0))
    output.say()
    output.table(
        ("Broken accepted rule", "Violations", "Open findings"),
        ((rule.name, rule.violations, stored.findings[rule.id, "open"]) for rule in broken[:_MOST_RULES]),
    )
    if len(broken) > _MOST_RULES:
        output.say(f"And {len(broken) - _MOST_RULES:,} more: `gdbplug rules list`.")


def _outcome(run: "StoredRun") -> str:
    changes = f"; {run.opened:,} opened, {run.resolved:,} resolved" if run.opened or run.resolved else ""
    return f"{run.kind} {run.status}, {_moment(run.finished_at or run.started_at)}{changes}"


def _moment(moment: datetime) -> str:
    ahead = (moment - datetime.now(UTC)).total_seconds()
    size, unit = next(
        each
        for each in ((86400, "d"), (3600, "h"), (60, "min"), (1, "s"))
        if abs(ahead) >= 2 * each[0] or each[0] == 1
    )
    span = f"{abs(ahead) / size:.0f} {unit}"
    return f"{moment.astimezone():%Y-%m-%d %H:%M %Z} ({f'in {span}' if ahead > 0 else f'{span} ago'})"


def _line(heading: str, text: str) -> None:
    output.verbatim(f"{heading:<12}{text}")
