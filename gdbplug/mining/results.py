"""What mining returns."""

from dataclasses import dataclass
from typing import Any

from gdbplug.rules.model import Rule


@dataclass(frozen=True)
class MinedRule:
    rule: Rule
    id: str
    text: str
    sentence: str
    support: int  # for a negative rule, that of the frequent pattern or premises which it extends
    matches: int  # that satisfy the premises
    violations: int

    @property
    def name(self) -> str:
        return self.rule.name

    @property
    def confidence(self) -> float:
        return (self.matches - self.violations) / self.matches if self.matches else 1.0

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "id": self.id,
            "text": self.text,
            "sentence": self.sentence,
            "support": self.support,
            "confidence": self.confidence,
            "matches": self.matches,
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
