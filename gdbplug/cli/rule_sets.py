"""`gdbplug rules export`, `cover` and `verify`, which take stored rules, or rule files and no database."""

import sys
from collections.abc import Iterable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gdbplug import progress
from gdbplug.cli import output
from gdbplug.cli.options import AsJson, Neo4jOptions, NoWrite
from gdbplug.errors import InputError, UnfinishedError
from gdbplug.wording import counted

if TYPE_CHECKING:
    from gdbplug.rules.model import Rule
    from gdbplug.rules.reasoning.implication import Implied
    from gdbplug.rules.reasoning.satisfiability import Verdict

_FILE_SUFFIXES = (".gfd", ".cypher", ".dot", ".gv", ".gz")
_DECIDED = "Reasoning is complete only for =, IS NOT NULL and false."


class RuleStatusFilter(StrEnum):
    ACCEPTED = "accepted"
    PROPOSED = "proposed"
    REJECTED = "rejected"
    ALL = "all"

    @property
    def wanted(self) -> str | None:
        return None if self is RuleStatusFilter.ALL else self.value


FilesOrNames = Annotated[
    list[str] | None,
    typer.Argument(metavar="FILE|NAME", help="Rule files or stored rules; else the accepted rules."),
]
OfStatus = Annotated[
    RuleStatusFilter | None,
    typer.Option("--status", case_sensitive=False, help="Take the stored rules of this status."),
]
Output = Annotated[
    Path | None, typer.Option("--output", metavar="FILE", help="Write the rules to this file.")
]


def export(
    neo4j: Neo4jOptions,
    chosen: FilesOrNames = None,
    cypher: Annotated[bool, typer.Option("--cypher", help="As queries that list the violations.")] = False,
    constraints: Annotated[
        bool, typer.Option("--constraints", help="As Neo4j's own constraints, for the rules that have any.")
    ] = False,
    status: OfStatus = None,
    target: Output = None,
    as_json: AsJson = False,
) -> None:
    """Print rules as a rule file, as queries, or as constraints."""
    from gdbplug.database.annotations.rule_store import describe_rule
    from gdbplug.formats.output_files import write_text
    from gdbplug.formats.rule_files import cypher_file_text

    if cypher and constraints:
        raise InputError("--cypher and --constraints cannot be combined.")
    rules = _choose(neo4j, chosen or [], status)
    if constraints:
        rules, text = _as_constraints(rules, None if chosen and all(map(_is_file, chosen)) else neo4j)
    elif cypher:
        text = cypher_file_text(rules)
    else:
        rules = rules if as_json and not target else _without_queries(rules)
        text = _with_sentences(rules)
    if target:
        write_text(target, text)
        progress.note(f"Wrote {counted(len(rules), 'rule')} to {target}.")
    if as_json:
        described = [describe_rule(rule) | (_constraints_json(rule) if constraints else {}) for rule in rules]
        output.print_json({"rules": described})
    elif not target:
        sys.stdout.write(text)


def _as_constraints(rules: "list[Rule]", neo4j: Neo4jOptions | None) -> "tuple[list[Rule], str]":
    """The rules that have constraints, and those. With `neo4j`, an index of ours in the way is dropped."""
    from gdbplug.database.enforcement.keys import own_indexes_in_the_way
    from gdbplug.formats.rule_files import constraints_file_text
    from gdbplug.rules.constraints import constraints_for

    having = [rule for rule in rules if constraints_for(rule).constraints]
    if left_out := len(rules) - len(having):
        progress.note(f"Neo4j has no constraint for {counted(left_out, 'rule')} of {len(rules):,}.")
    if neo4j is None:
        return having, constraints_file_text(having, {})
    with neo4j.connect() as database:
        return having, constraints_file_text(having, own_indexes_in_the_way(database, having))


def _constraints_json(rule: "Rule") -> dict[str, Any]:
    from gdbplug.rules.constraints import constraints_for

    found = constraints_for(rule)
    return {
        "constraints": found.statements(rule.name),
        "needs_enterprise": found.needs_enterprise,
        "whole": found.whole,
    }


def cover(
    neo4j: Neo4jOptions,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE", help="Rule files; else the accepted rules.")
    ] = None,
    target: Output = None,
    no_write: NoWrite = False,
    as_json: AsJson = False,
) -> None:
    """Remove the accepted rules that others imply. Given files, print the rules that remain."""
    from gdbplug.database.annotations.rule_store import describe_rule
    from gdbplug.formats.output_files import write_text
    from gdbplug.rules.reasoning import implication

    rules = rules_in(files) if files else _choose(neo4j, [], None)
    found = implication.cover(rules)
    if target:
        write_text(target, _with_sentences(_without_queries(found.kept)))
    removed = (
        [] if files or no_write else _remove_unless_enforced(neo4j, [each.rule for each in found.dropped])
    )
    undecided = [*filter(implication.is_undecided, rules)]
    if undecided:
        progress.note(f"{_DECIDED} More may be implied, given {_outside(undecided)}.")
    if not found.complete:
        progress.warn(
            "A pattern lies within another in too many ways to try them all, so more may be implied."
        )
    if as_json:
        implied = [
            {**describe_rule(rule), "by": _names(by), "removed": rule in removed}
            for rule, by in found.dropped
        ]
        kept = [*map(describe_rule, found.kept)]
        output.print_json(
            {"rules": kept, "implied": implied, "undecided": _names(undecided), "complete": found.complete}
        )
        return
    prints_rules = bool(files) and not target
    _show_implied(found.dropped, removed, len(rules), output.stderr if prints_rules else output.stdout)
    if prints_rules:
        sys.stdout.write(_with_sentences(_without_queries(found.kept)))


def verify(
    neo4j: Neo4jOptions, chosen: FilesOrNames = None, status: OfStatus = None, as_json: AsJson = False
) -> None:
    """Tell whether rules can all hold at once, and name those in conflict (exit code 1)."""
    from gdbplug.rules.reasoning import satisfiability

    rules = _choose(neo4j, chosen or [], status)
    verdict = satisfiability.verify(rules)
    if as_json:
        output.print_json(
            {
                "satisfiable": verdict.satisfiable,
                "conflicts": [
                    {"rules": _names(each.rules), "patterns_of": _names(each.patterns_of)}
                    for each in verdict.conflicts
                ],
                "idle": [{"name": each.rule.name, "because": _names(each.because)} for each in verdict.idle],
                "undecided": _names(verdict.undecided),
                "complete": verdict.complete,
            }
        )
    else:
        _show_verdict(verdict, len(rules))
    if verdict.conflicts or not verdict.complete:
        raise typer.Exit(1 if verdict.conflicts else UnfinishedError.exit_code)


def rules_in(files: Sequence[Path]) -> "list[Rule]":
    from gdbplug.formats.rule_files import read_rules

    rules = read_rules(*files)
    if not rules:
        raise InputError(f"There is no rule in {', '.join(map(str, files))}.")
    return rules


def _choose(neo4j: Neo4jOptions, chosen: list[str], status: RuleStatusFilter | None) -> "list[Rule]":
    from gdbplug.database.annotations.rule_store import find_rules, list_rules

    if chosen and status:
        raise InputError("--status chooses among all the stored rules, so it takes no file or name.")
    files = [each for each in chosen if _is_file(each)]
    names = [each for each in chosen if each not in files]
    rules = rules_in([*map(Path, files)]) if files else []
    if files and not names:
        return rules
    status = status or RuleStatusFilter.ACCEPTED
    with neo4j.connect() as database:
        stored = find_rules(database, names) if names else list_rules(database, status.wanted)
    if not stored:
        progress.note(f"No {status.value + ' ' if status.wanted else ''}rules are stored.")
    return rules + [each.rule() for each in stored]


def _is_file(argument: str) -> bool:
    path = Path(argument)
    return path.suffix.lower() in _FILE_SUFFIXES or len(path.parts) > 1 or path.is_file()


def _without_queries(rules: "Sequence[Rule]") -> "list[Rule]":
    from gdbplug.rules.query_rule import QueryRule

    if queries := [rule for rule in rules if isinstance(rule, QueryRule)]:
        progress.note(
            f"A .gfd file cannot hold query rules, so it lacks {_listed(queries)}. "
            "`gdbplug rules export --cypher` prints them."
        )
    return [rule for rule in rules if rule not in queries]


def _with_sentences(rules: "Sequence[Rule]") -> str:
    from gdbplug.formats.rule_files import rule_file_text
    from gdbplug.rules.english.sentence import sentence

    return rule_file_text(rules, {rule.name: sentence(rule) for rule in rules})


def _remove_unless_enforced(neo4j: Neo4jOptions, rules: "list[Rule]") -> "list[Rule]":
    from gdbplug.database.annotations.rule_store import remove_rules
    from gdbplug.database.enforcement.switch import enforced_rules
    from gdbplug.database.triggers import if_visible
    from gdbplug.rules.canonical import rule_id

    if not rules:
        return []
    with neo4j.connect() as database:
        enforced = if_visible(enforced_rules, database)
        if enforced is None:
            progress.warn("Triggers cannot be listed. A removed rule that is enforced stays so.")
            enforced = {}
        for rule in rules:
            if rule_id(rule) in enforced:
                progress.note(f"{rule.name} stays, because it is enforced.")
        removed = [rule for rule in rules if rule_id(rule) not in enforced]
        remove_rules(database, [*map(rule_id, removed)])
    return removed


def _show_implied(dropped: "list[Implied]", removed: "list[Rule]", total: int, to: Any) -> None:
    from gdbplug.rules.syntax.printer import rule_text

    for rule, by in dropped:
        reason = f"follows from {_listed(by)}" if by else "holds in every graph"
        output.say(f"{rule.name} {reason}{', and is removed:' if rule in removed else '.'}", to=to)
        if rule in removed:
            output.verbatim(rule_text(rule), "dim", indent=4)
    output.say(f"The cover has {total - len(dropped):,} of {counted(total, 'rule')}.", "bold", to=to)


def _show_verdict(verdict: "Verdict", total: int) -> None:
    from gdbplug.rules.english.sentence import sentence

    for rules, patterns_of in verdict.conflicts:
        patterns = "pattern" if len(patterns_of) == 1 else "patterns"
        output.say(f"No graph that has the {patterns} of {_listed(patterns_of)} can satisfy:", "bold")
        for rule in rules:
            output.say(f"- {rule.name}: {sentence(rule)}", indent=2)
        output.say()
    for rule, because in verdict.idle:
        broken = f"it or {_listed(because, 'or')}" if because else "it"
        output.say(f"Note: any match that meets the WHERE of {rule.name} breaks {broken}.")
    rules_counted = counted(total, "rule")
    if verdict.conflicts:
        output.say(
            f"Not satisfiable: {counted(len(verdict.conflicts), 'conflict')} in {rules_counted}.",
            "bold",
        )
    elif verdict.satisfiable:
        output.say(f"Satisfiable: no conflict in {rules_counted}.", "bold")
    else:
        output.say(f"Undecided: no conflict was found in {rules_counted}, but there may be one.", "bold")
    if verdict.undecided:
        output.say(f"{_DECIDED} A conflict may hide in {_outside(verdict.undecided)}.")
    if not verdict.complete:
        output.say("The search was cut short by its budget. Try fewer rules at a time.")


def _outside(rules: "Sequence[Rule]", most: int = 5) -> str:
    from gdbplug.rules.reasoning.implication import undecided_literals
    from gdbplug.rules.syntax.printer import expression_text

    told = [
        f"{next(map(expression_text, undecided_literals(rule)), 'a query')} ({rule.name})"
        for rule in rules[:most]
    ]
    return ", ".join(told) + (f" and {counted(len(rules) - most, 'more rule')}" if len(rules) > most else "")


def _names(rules: "Iterable[Rule]") -> list[str]:
    return [rule.name for rule in rules]


def _listed(rules: "Iterable[Rule]", conjunction: str = "and") -> str:
    from gdbplug.rules.english.grammar import listed

    return listed(_names(rules), conjunction)
