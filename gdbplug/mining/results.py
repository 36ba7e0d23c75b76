"""What mining returns."""

from dataclasses import dataclass, field
from typing import Any

from gdbplug.checking.results import RuleResult
from gdbplug.rules.model import Rule


@dataclass(frozen=True)
class MinedRule:
    rule: Rule
    id: str
    text: str
    sentence: str
    support: int  # 0 for a negative rule, which no match satisfies
    confidence: float
    violations: int
    # The rule's full result, if mining was asked for findings. It spares `run` a second matching.
    checked: RuleResult | None = field(default=None, compare=False, repr=False)
    kind: str = ""  # the proposer that suggested it; empty in the complete search
    precision: float = 1.0  # how likely it is that a node which the rule blames is really wrong

    @property
    def name(self) -> str:
        return self.rule.name

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "id": self.id,
            "text": self.text,
            "sentence": self.sentence,
            "support": self.support,
            "confidence": self.confidence,
            "violations": self.violations,
        }


@dataclass(frozen=True)
class MiningResult:
    rules: tuple[MinedRule, ...]  # best first
    min_support: int
    patterns: int  # how many frequent patterns were searched
    stopped_by: str | None = None  # "time budget" or "memory budget"

    @property
    def complete(self) -> bool:
        return self.stopped_by is None

    def summary(self) -> dict[str, Any]:
        return {
            "min_support": self.min_support,
            "patterns_searched": self.patterns,
            "complete": self.complete,
            "stopped_by": self.stopped_by,
        }

    def to_json(self) -> dict[str, Any]:
        return {"rules": [rule.to_json() for rule in self.rules], **self.summary()}
