"""`EXISTS { ... }` and `COUNT { ... }`.

Inside them, Cypher's matching holds: parallel relationships are different matches, one relationship fills
at most one place in the pattern, and two variables may take the same node.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import groupby, permutations, product
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

from gdbplug.graph.adjacency import Direction
from gdbplug.rules.english.grammar import listed, with_article
from gdbplug.rules.english.traits import node_noun, qualified
from gdbplug.rules.expressions.base import (
    BOOLEAN,
    INTEGER,
    Expression,
    Interpreter,
    Naming,
    Noun,
    Result,
    TextWriter,
    Trait,
)
from gdbplug.rules.expressions.footprint import Footprint, united
from gdbplug.rules.expressions.terms import Property
from gdbplug.rules.model import Length, Pattern, PatternNode, PatternRelationship
from gdbplug.rules.syntax.printer import conditions_text, name_text, pattern_text

if TYPE_CHECKING:
    from gdbplug.rules.cypher import CypherWriter


class Step(NamedTuple):
    """A subquery that is one relationship or path, seen from an outer variable at one of its ends."""

    start: str
    relationship: PatternRelationship
    direction: Direction
    end: PatternNode


@dataclass(frozen=True)
class Subquery(Expression):
    pattern: Pattern
    conditions: tuple[Expression, ...]  # all must be true
    local: frozenset[str]  # its own variables, which include all its relationships; the rest are outer

    keyword: ClassVar[str]

    @cached_property
    def variables(self) -> tuple[str, ...]:
        named = (*self.pattern.variables, *(name for each in self.conditions for name in each.variables))
        return tuple(name for name in dict.fromkeys(named) if name not in self.local)

    @property
    def properties(self) -> tuple[Property, ...]:
        return tuple(term for term in super().properties if term.variable not in self.local)

    @property
    def unused(self) -> frozenset[str]:
        """Its own variables that no condition names."""
        return self.local.difference(*(each.variables for each in self.conditions))

    @cached_property
    def step(self) -> Step | None:
        if len(self.pattern.relationships) != 1:
            return None
        [only], nodes = self.pattern.relationships, {node.name: node for node in self.pattern.nodes}
        start, end = (only.target, only.source) if only.source in self.local else (only.source, only.target)
        if start in self.local or set(nodes) != {start, end} or nodes[start].labels:
            return None
        direction = Direction.OUT if start == only.source else Direction.IN
        return Step(start, only, direction if only.directed else Direction.BOTH, nodes[end])

    def renamed(self, names: Mapping[str, str]) -> Self:
        """Its own variables give way to an outer one that takes their name."""
        taken = {names.get(name, name) for name in self.variables}
        names = dict(names)
        for name in sorted(self.local):
            while names.setdefault(name, name) in taken:
                names[name] += "_"
            taken.add(names[name])
        return type(self)(
            self.pattern.renamed(names),
            tuple(each.renamed(names) for each in self.conditions),
            frozenset(names[name] for name in self.local),
        )

    def text(self, out: TextWriter) -> str:
        return f"{self.keyword} {{ {self._body} }}"

    @property
    def _body(self) -> str:
        where = f" WHERE {conditions_text(self.conditions)}" if self.conditions else ""
        return pattern_text(self.pattern, unused=self.unused) + where

    def cypher(self, out: "CypherWriter") -> str:
        return out.subquery(self)

    def canonical(self, naming: Naming) -> str:
        return _smallest_text(self, tuple(map(naming, self.variables)))

    def footprint(self, relationships: frozenset[str]) -> Footprint:
        inner = united(
            each.footprint(relationships.union(self.pattern.relationship_names)) for each in self.conditions
        )
        hops = self._hops() + (math.inf if inner.hops is None else inner.hops)
        whole = inner | self.pattern.footprint
        return replace(whole, hops=None if math.isinf(hops) else int(hops), lowered_by_removal=True)

    def _hops(self) -> float:
        distances = {node.name: math.inf if node.name in self.local else 0 for node in self.pattern.nodes}
        farthest = 0.0
        for _ in self.pattern.nodes:
            farthest = 0
            for each in self.pattern.relationships:
                most = (
                    1 if each.length is None else math.inf if each.length.most is None else each.length.most
                )
                beyond = min(distances[each.source], distances[each.target]) + most
                distances |= {end: min(distances[end], beyond) for end in (each.source, each.target)}
                farthest = max(farthest, beyond)
        return max(farthest, *distances.values())

    def counted(self, amount: str, mention: Naming | None = None) -> Trait | None:
        """That its step's start has an `amount` of matches, such as "no" or "exactly one", in English.

        Without `mention`, the other end cannot be an outer variable.
        """
        step = self.step
        if step is None or (end := self._end_told(step, mention)) is None:
            return None
        types = listed([name_text(name) for name in sorted(step.relationship.types)], "or")
        if step.relationship.length:
            return _path_trait(step, step.relationship.length, end, types, denied=amount == "no")
        noun = (types or "relationship") if _is_singular(amount) else f"{types} relationships".lstrip()
        if end == "a node":
            noun = {Direction.OUT: "outgoing ", Direction.IN: "incoming "}.get(step.direction, "") + noun
        else:
            noun += f" {'to' if end == 'itself' else _TOWARD[step.direction]} {end}"
        return Trait("has", with_article(noun) if amount == "a" else f"{amount} {noun}")

    def _end_told(self, step: Step, mention: Naming | None) -> str | None:
        if step.end.name not in self.local:
            if self.conditions or step.end.labels:
                return None
            return "itself" if step.end.name == step.start else mention(step.end.name) if mention else None
        if all(each.variables == (step.end.name,) and each.trait() for each in self.conditions):
            return qualified(with_article(node_noun(step.end)), self.conditions)
        return None

    def count_clause(self, mention: Naming, amount: str) -> str:
        if self.step and (trait := self.counted(amount, mention)):
            return f"{mention(self.step.start)} {trait}"
        matches = f"is {amount} match" if _is_singular(amount) else f"are {amount} matches"
        return f"there {matches} of {self._told(mention)}"

    def _told(self, mention: Naming) -> str:
        """A pattern that has no wording of its own is shown as written."""
        roles = listed([f"{mention(name)} as {name_text(name)}" for name in self.variables])
        return f"{{ {self._body} }}" + (f" with {roles}" if roles else "")


_TOWARD = {Direction.OUT: "to", Direction.IN: "from", Direction.BOTH: "to or from"}


def _is_singular(amount: str) -> bool:
    return amount in ("a", "no") or amount.endswith(" one")


def _path_trait(step: Step, length: Length, end: str, types: str, denied: bool) -> Trait:
    within = "" if length.most is None else f" in at most {length.most} steps"
    if end == "itself" and length.least:
        return Trait("is", f"on {'no' if denied else 'a'} cycle{f' of {types}' if types else ''}{within}")
    if step.direction is Direction.OUT:
        verb = "does not reach" if denied else "reaches"
    else:
        verb = "cannot be reached from" if denied else "can be reached from"
    over = f" over {types}" if types else ""
    itself = "" if length.least else " (and is none itself)" if denied else " (or is one itself)"
    return Trait(verb, f"{end}{over}{within}{itself}")


@lru_cache(maxsize=4096)
def _smallest_text(subquery: Subquery, outer: tuple[str, ...]) -> str:
    """Its own variables are numbered by how each one stands in it. Ties are tried in every order."""
    given = dict(zip(subquery.variables, outer, strict=True))
    prefix = "$" * sum(isinstance(each, Subquery) for each in subquery.walk())
    own = subquery.local - subquery.unused.intersection(subquery.pattern.relationship_names)

    def text(numbers: Mapping[str, int]) -> str:
        def naming(name: str | None) -> str:
            return given[name] if name in given else f"{prefix}{numbers.get(name or '', '')}" * (name in own)

        def link(each: PatternRelationship) -> str:
            ends = [naming(each.source), naming(each.target)]
            shown = [ends if each.directed else sorted(ends), each.directed, sorted(each.types), each.length]
            return json.dumps([*shown, naming(each.name)])

        nodes = sorted(json.dumps([naming(it.name), sorted(it.labels)]) for it in subquery.pattern.nodes)
        links = sorted(map(link, subquery.pattern.relationships))
        conditions = sorted({each.canonical(naming) for each in subquery.conditions})
        return f"{subquery.keyword}{{{';'.join(map(','.join, (nodes, links, conditions)))}}}"

    marks = {name: text({name: 0}) for name in own}
    ties = [list(names) for _, names in groupby(sorted(own, key=marks.__getitem__), marks.__getitem__)]
    orders = (sum(choice, ()) for choice in product(*map(permutations, ties)))
    return min(text({name: number for number, name in enumerate(order)}) for order in orders)


@dataclass(frozen=True)
class Exists(Subquery):
    keyword = "EXISTS"
    kinds = BOOLEAN

    @property
    def is_cycle_test(self) -> bool:
        """Whether it is `EXISTS { (x)-[:T*]->(x) }`."""
        step = self.step
        if step is None or self.conditions:
            return False
        return step.end.name == step.start and step.relationship.length == Length()

    def evaluate(self, interpreter: Interpreter[Result]) -> Result:
        return interpreter.exists(self)

    def trait(self, negated: bool = False) -> Trait | None:
        return self.counted("no" if negated else "a")

    def clause(self, mention: Naming, negated: bool = False) -> str:
        return self.count_clause(mention, "no" if negated else "a")


@dataclass(frozen=True)
class Count(Subquery):
    keyword = "COUNT"
    kinds = INTEGER

    def evaluate(self, interpreter: Interpreter[Result]) -> Result:
        return interpreter.count(self)

    def noun(self, mention: Naming) -> Noun:
        if self.step and (trait := self.counted("number of", mention if len(self.variables) > 1 else None)):
            return Noun(self.step.start, trait.rest)
        return Noun(None, f"the number of matches of {self._told(mention)}")
