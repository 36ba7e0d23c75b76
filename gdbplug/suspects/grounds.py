"""The facts that a violation rests on, read from its rule and its witness."""

from collections.abc import Callable, Collection, Mapping

from gdbplug.checking.results import Accused, Finding
from gdbplug.rules.expressions.terms import Property
from gdbplug.rules.model import PatternRelationship
from gdbplug.suspects.accusation import Aspect, Breach, Fact
from gdbplug.suspects.model import Suspect

Bindings = Mapping[str, str]  # from node variable to node id


class Grounds:
    def __init__(self, breach: Breach) -> None:
        pattern = breach.rule.pattern
        self._links = [(link, link.types) for link in pattern.relationships]
        self._named = {link.name: link for link in pattern.relationships if link.name}
        self._both_ways = not breach.lookup.directed
        self._premise_terms = list(
            dict.fromkeys(term for each in breach.premises for term in each.properties)
        )
        self._condition_terms = list(dict.fromkeys(breach.condition.properties))

    def of(self, finding: Finding, accused: Accused) -> list[Fact]:
        """What all the violations of the accused have in common. Any other match may come and go."""
        terms = self._premise_terms + self._condition_terms * finding.tied
        if not (terms or self._links):
            return []
        bindings = self._bindings(finding, accused)
        return [*self.values(terms, bindings), *self.links(bindings)]

    def of_witness(self, finding: Finding) -> list[Fact]:
        """For a finding that has one match, or is about a node however it was matched."""
        alone = finding.violations == 1
        return [*self.values(self._premise_terms, finding.witness), *self.links(finding.witness)] * alone

    def values(self, terms: Collection[Property], bindings: Bindings) -> list[Fact]:
        facts = []
        for term in terms:
            if term.variable in bindings:
                facts.append(Fact(Aspect.VALUE, bindings[term.variable], term.key))
            elif link := self._named.get(term.variable):
                facts += [
                    Fact(Aspect.VALUE, start, term.key, end) for start, end in self._ends(link, bindings)
                ]
        return facts

    def links(self, bindings: Bindings) -> list[Fact]:
        return [
            Fact(Aspect.LINK, start, name, end)
            for link, types in self._links
            for start, end in self._ends(link, bindings)
            for name in types
        ]

    def relationship_type(self, accused: Accused) -> str | None:
        link = self._holder(accused) if accused.end else None
        return link.type if link else None

    def _ends(self, link: PatternRelationship, bindings: Bindings) -> list[tuple[str, str]]:
        if link.source not in bindings or link.target not in bindings:
            return []
        ends = bindings[link.source], bindings[link.target]
        return [ends, ends[::-1]] if self._both_ways or not link.directed else [ends]

    def _holder(self, accused: Accused) -> PatternRelationship | None:
        terms = (term for term in self._condition_terms if term.key == accused.key)
        return next((self._named[term.variable] for term in terms if term.variable in self._named), None)

    def _bindings(self, finding: Finding, accused: Accused) -> Bindings:
        witness, node = finding.witness, accused.node.id
        role = next((name for name in witness if witness[name] == node), None)
        few = finding.violations <= len(finding.suspects) <= 2
        if role and (few or len(witness) == 1 or (finding.tied and len(finding.suspects) == 1)):
            return witness
        hubs = {hub.id for hub in finding.cause_nodes}
        known = {name: each for name, each in witness.items() if each in hubs and each != node}
        if accused.end:
            link = self._holder(accused)
            return {link.source: node, link.target: accused.end.id} if link else known
        roles = (term.variable for term in self._condition_terms if term.key == accused.key)
        role = role or next((name for name in roles if name in witness and name not in known), None)
        return {**known, role: node} if role else known


def unless_merged(nodes: Collection[str]) -> Callable[[Suspect], bool]:
    """For an accusation that merging duplicates ends only if two of these nodes become one."""
    return lambda corrected: (
        bool(corrected.duplicates) and sum(it.id in nodes for it in corrected.duplicates[:100]) < 2
    )
