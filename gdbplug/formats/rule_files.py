"""Reads and writes rule files."""

import re
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path

from gdbplug.errors import InputError
from gdbplug.formats.output_files import write_text
from gdbplug.formats.text import plain_name, plain_suffix, read_text
from gdbplug.rules.constraints import constraints_for
from gdbplug.rules.cypher import violations_query
from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.limits import FILE_FORMAT, LARGEST_FILE
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import SUFFIX, QueryRule, parse_query_rules
from gdbplug.rules.syntax.parser import parse_rules
from gdbplug.rules.syntax.printer import name_text, rule_text

_COMMENT_WIDTH = 100
_STARTS_A_RULE = re.compile(r"(?:\s|//[^\n]*+|/\*.*?\*/)*+RULE\b", re.DOTALL | re.IGNORECASE)


def read_rules(*paths: Path) -> list[Rule]:
    """The rules of all the files, in order.

    A file that ends in .cypher holds query rules, and one that ends in .dot or .gv a rule of Desbordante.
    """
    origins: dict[str, Path] = {}
    rules = []
    for path in dict.fromkeys(map(Path, paths)):
        for rule in _read_file(path):
            if rule.name in origins:
                raise InputError(
                    f"{origins[rule.name]} and {path} both have a rule called {name_text(rule.name)}.",
                    "Rename one of them.",
                )
            origins[rule.name] = path
            rules.append(rule)
    return rules


def _read_file(path: Path) -> list[Rule]:
    text = read_text(path, LARGEST_FILE)
    if plain_suffix(path) in (".dot", ".gv"):
        from gdbplug.formats.desbordante_rules import parse_dot_rule

        return [parse_dot_rule(text, path)]
    if plain_suffix(path) == SUFFIX and not _STARTS_A_RULE.match(text):
        return [*parse_query_rules(text, str(path), Path(plain_name(path)).stem)]
    return parse_rules(text, str(path))


def rule_file_text(rules: Iterable[Rule], comments: Mapping[str, str] | None = None) -> str:
    """A rule file in which each rule follows the comment that is given for its name."""
    blocks = [f"// gdbplug rules, format {FILE_FORMAT}"]
    for rule in rules:
        blocks.append(_as_comment((comments or {}).get(rule.name, "")) + rule_text(rule))
    return "\n\n".join(blocks) + "\n"


def write_rules(path: Path, rules: Iterable[Rule], comments: Mapping[str, str] | None = None) -> None:
    write_text(path, rule_file_text(rules, comments))


def cypher_file_text(rules: Iterable[Rule]) -> str:
    """One statement for each rule, which lists its violations."""
    return "\n".join(f"{_comment_on_query(rule)}{violations_query(rule)};\n" for rule in rules)


def _comment_on_query(rule: Rule) -> str:
    if isinstance(rule, QueryRule):
        return _as_comment(f"{rule.name}\n{rule.description}")
    return _as_comment(f"{rule.name}: {sentence(rule)}")


def constraints_file_text(rules: Iterable[Rule], in_the_way: Mapping[str, str]) -> str:
    """The constraints of each rule that has any. `in_the_way` has an index to drop first, by rule name."""
    blocks = []
    for rule in rules:
        found = constraints_for(rule)
        if not found.constraints:
            continue
        edition = "Needs Enterprise Edition." if found.needs_enterprise else "For any edition."
        caveat = "" if found.whole else " It holds only a part of the rule."
        statements = [f"DROP INDEX {in_the_way[rule.name]} IF EXISTS"] if rule.name in in_the_way else []
        statements += found.statements(rule.name)
        comment = _as_comment(f"{rule.name}: {sentence(rule)}\n{edition}{caveat}")
        blocks.append(comment + "".join(f"{statement};\n" for statement in statements))
    return "\n".join(blocks)


def _as_comment(text: str) -> str:
    """`text` as whole `//` lines. Nothing in it can end the comment, in a rule file or in Cypher."""
    # Neo4j decodes an escaped line break even inside a comment.
    harmless = text.replace("\\u", "\\ u").replace("gdbplug rules, format", "gdbplug rules format")
    lines = (part for line in harmless.splitlines() for part in textwrap.wrap(line, _COMMENT_WIDTH))
    return "".join(
        "// " + "".join(each if each.isprintable() else " " for each in line) + "\n" for line in lines
    )
