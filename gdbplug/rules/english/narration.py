"""Tells a pattern and its literals as English clauses, keeping track of which nodes the reader has met."""

from collections.abc import Sequence

from gdbplug.rules.english.grammar import ORDINALS, Verb, listed, plural, verb_for, with_article
from gdbplug.rules.model import Constant, Literal, Operator, PatternNode, PatternRelationship, Property, Rule
from gdbplug.rules.syntax.printer import name_text, value_text

_MOST_ITEMS_TOLD = 6
_RELATIONS = {Operator.EQ: "equals", Operator.NE: "differs from"}
_COMPARISONS = {
    Operator.NE: "other than",
    Operator.LT: "less than",
    Operator.LE: "at most",
    Operator.GT: "greater than",
    Operator.GE: "at least",
}


def node_noun(node: PatternNode) -> str:
    return ":".join(map(name_text, sorted(node.labels))) or "node"


def has_constant(literal: Literal) -> bool:
    return not isinstance(literal.right, Property)


def shared_key(literal: Literal) -> bool:
    """Whether `literal` says that two variables agree on one property."""
    left, right = literal.left, literal.right
    agree = literal.operator is Operator.EQ and isinstance(right, Property)
    return agree and left != right and left.key == right.key  # type: ignore[union-attr]


def described(literals: Sequence[Literal]) -> str:
    """Literals on one variable as things that it has: "job 'producer' and no agent"."""
    return listed([_description(each) for each in literals])


def _description(literal: Literal) -> str:
    key = name_text(literal.left.key)
    if not isinstance(literal.right, Constant):
        return f"no {key}" if literal.operator is Operator.IS_NULL else f"a value for {key}"
    if literal.operator is Operator.IN:
        items = [value_text(item) for item in literal.right.value]
        if len(items) > _MOST_ITEMS_TOLD:
            items[_MOST_ITEMS_TOLD - 2 :] = [f"one of {len(items) - _MOST_ITEMS_TOLD + 2} other values"]
        return f"{key} {listed(items, 'or') or 'in an empty list'}"
    return " ".join(filter(None, [key, _COMPARISONS.get(literal.operator), value_text(literal.right.value)]))


class Narrator:
    """A node is "a City" when first met, then "the City", or "the second City" where there are several."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._nouns = {node.name: node_noun(node) for node in rule.pattern.nodes}
        used = {term.variable for each in rule.literals for term in each.properties}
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
        return listed(
            clauses + self.statements([each for each in self._rule.premises if not has_constant(each)])
        )

    def denial(self) -> str | None:
        """The pattern and premises as "no ...", if one clause holds them."""
        pattern = self._rule.pattern
        if len(pattern.relationships) != 1 or not all(map(has_constant, self._rule.premises)):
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

    def statements(self, literals: Sequence[Literal]) -> list[str]:
        """A clause for the constants of each variable, for each pair that agrees, and for any other."""
        groups: dict[object, list[Literal]] = {}
        for each in literals:
            variables = frozenset(term.variable for term in each.properties)
            groups.setdefault(variables if has_constant(each) or shared_key(each) else each, []).append(each)
        return [self._statement(group) for group in groups.values()]

    def _statement(self, group: list[Literal]) -> str:
        left, operator, right = group[0].left, group[0].operator, group[0].right
        if not isinstance(right, Property):
            return f"{self.mention(left.variable)} has {described(group)}"
        if shared_key(group[0]):
            keys = listed([name_text(each.left.key) for each in group])
            return f"{self._both(left.variable, right.variable)} have the same {keys}"
        verb = _RELATIONS.get(operator) or f"is {_COMPARISONS[operator]}"
        owner = "its" if left.variable == right.variable else f"{self.mention(right.variable)}'s"
        return f"{self.mention(left.variable)}'s {name_text(left.key)} {verb} {owner} {name_text(right.key)}"

    def _link(self, relationship: PatternRelationship) -> str:
        return "relationship" if relationship.type is None else f"{name_text(relationship.type)} relationship"

    def _known_of(self, variable: str) -> list[Literal]:
        return [each for each in self._rule.premises if has_constant(each) and each.left.variable == variable]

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
        return f"{introduced} with {described(known)}" if known else introduced
