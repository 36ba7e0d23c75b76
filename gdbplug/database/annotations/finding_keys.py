"""The keys under which a rule's findings are stored, which stay the same when the rule is written anew.

`Finding.key` starts with the conclusion that fails, as it is written, and stored ids are digests of it. So
each conclusion is put back into the words that the rule had when its first finding was stored.
"""

from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING

from gdbplug.database.annotations.node_identity import digest
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.rules.syntax.printer import expression_text, rule_text

if TYPE_CHECKING:
    from gdbplug.checking.results import Finding


class FindingKeys:
    def __init__(self, rule: Rule, first_text: str | None) -> None:
        self.rule_id = rule_id(rule)
        self.first_text = None if isinstance(rule, QueryRule) else first_text or rule_text(rule)
        self._first_words: dict[str, str] = {}
        if self.first_text and self.first_text != rule_text(rule):
            from gdbplug.rules.syntax.parser import parse_rule

            first = _conclusions(parse_rule(self.first_text))
            for meaning, texts in _conclusions(rule).items():
                self._first_words.update(zip(texts, first[meaning], strict=False))

    def key(self, finding: "Finding") -> str:
        words = self._first_words.get(finding.fails)
        return finding.key if words is None else words + finding.key.removeprefix(finding.fails)

    def cause(self, finding: "Finding") -> str:
        """`Finding.identity` as indexed text. It finds the stored finding even when the nodes are gone."""
        return digest(self.rule_id, self.key(finding), list(finding.identity[1]))


def _conclusions(rule: Rule) -> dict[str, list[str]]:
    """Their texts, by the id that the rule would have with that conclusion alone."""
    texts = defaultdict(list)
    for conclusion in dict.fromkeys(rule.conclusions):
        texts[rule_id(replace(rule, conclusions=(conclusion,)))].append(expression_text(conclusion))
    return texts
