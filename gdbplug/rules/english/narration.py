"""Tells a pattern and its conditions as English clauses, keeping track of which nodes the reader has met."""

from collections.abc import Sequence

from gdbplug.rules.english.grammar import ORDINALS, Verb, listed, plural, verb_for, with_article
from gdbplug.rules.english.traits import is_trait, node_noun, predicate, qualified
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import agreed
from gdbplug.rules.model import PatternRelationship, Rule
from gdbplug.rules.syntax.printer import name_text


def shared(condition: Expression) -> str | None:
    """What `condition` says that two variables agree on, such as "city" or "lower-case email"."""
    side = agreed(condition)
    noun = side.noun(lambda _: "it") if side else None
    return noun.words if noun and noun.owner else None


def the_same(conditions: Sequence[Expression]) -> str:
    return f"the same {listed([words for each in conditions if (words := shared(each))])}"


class Narrator:
    """A node is "a City" when first met, then "the City", or "the second City" where there are several."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._nouns = {node.name: node_noun(node) for node in rule.pattern.nodes}
        used = {name for each in rule.conditions for name in each.variables}
        for each in rule.pattern.relationships:
            if each.name and each.name in used:
                self._nouns[each.name] = self._link(each)
        self._met: list[str] = []

    def situation(self) -> str:
        """The pattern and the premises."""
        clauses: list[str] = []
        subject = last_word = None
        for each in self._rule.pattern.relationships:
            if each.source == last_word:
                start, subject = f"{clauses.pop()} that ", None
            else:
                start, subject = (
                    "" if each.source == subject else f"{self.mention(each.source)} ",
                    each.source,
                )
            is_new = each.target not in self._met
            verb = self.verb(each)
            clauses.append(
                start + verb.on("itself" if each.source == each.target else self.mention(each.target))
            )
            last_word = each.target if is_new and not verb.after and not self._known_of(each.target) else None
        alone = [self.mention(node.name) for node in self._rule.pattern.nodes if node.name not in self._met]
        if alone:
            clauses.append(f"there {'is' if len(alone) == 1 else 'are'} {listed(alone)}")
        return listed(clauses + self.statements([each for each in self._rule.premises if not is_trait(each)]))

    def denial(self) -> str | None:
        """The pattern and premises as "no ...", if one clause holds them."""
        pattern = self._rule.pattern
        if len(pattern.relationships) != 1 or not all(map(is_trait, self._rule.premises)):
            return None
        [only] = pattern.relationships
        if len(pattern.nodes) != len({only.source, only.target}):
            return None
        return "no " + self.situation().partition(" ")[2]

    def verb(self, relationship: PatternRelationship) -> Verb:
        """What the source of `relationship` does to its target."""
        name, verb = relationship.name, None
        if name and name in self._nouns:
            link = self.mention(name)
        else:
            link = with_article(self._link(relationship))
            if relationship.directed and relationship.type is not None:
                verb = verb_for(relationship.type, self._nouns[relationship.target])
        toward = "to" if relationship.directed or relationship.source == relationship.target else "to or from"
        return verb or Verb(f"has {link} {toward}")

    def statements(self, conditions: Sequence[Expression]) -> list[str]:
        """A clause for the traits of each variable, for each pair that agrees, and for each of the rest."""
        groups: dict[object, list[Expression]] = {}
        for each in conditions:
            key = frozenset(each.variables) if is_trait(each) or shared(each) else each
            groups.setdefault(key, []).append(each)
        return [self._statement(group) for group in groups.values()]

    def _statement(self, group: list[Expression]) -> str:
        if is_trait(group[0]):
            return f"{self.mention(group[0].variables[0])} {predicate(group)}"
        if shared(group[0]):
            return f"{self._both(*group[0].variables)} have {the_same(group)}"
        return group[0].clause(self.mention)

    def _link(self, relationship: PatternRelationship) -> str:
        return f"{listed([*map(name_text, sorted(relationship.types))], 'or')} relationship".lstrip()

    def _known_of(self, variable: str) -> list[Expression]:
        return [each for each in self._rule.premises if each.variables == (variable,) and is_trait(each)]

    def _both(self, one: str, other: str) -> str:
        noun = self._nouns[one]
        if {name for name in self._nouns if self._nouns[name] == noun} == {one, other}:
            return f"the two {plural(noun)}"
        return f"{self.mention(one)} and {self.mention(other)}"

    def mention(self, variable: str) -> str:
        noun = self._nouns[variable]
        several = sum(other == noun for other in self._nouns.values()) > 1
        earlier = [name for name in self._met if self._nouns[name] == noun]
        if variable in earlier:
            return f"the {ORDINALS[earlier.index(variable)]} {noun}" if several else f"the {noun}"
        self._met.append(variable)
        known = self._known_of(variable)
        if not earlier:
            introduced = with_article(noun)
        else:
            introduced = (
                f"another {noun}" if len(earlier) == 1 else with_article(f"{ORDINALS[len(earlier)]} {noun}")
            )
        return qualified(introduced, known)
