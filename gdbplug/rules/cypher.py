"""Rules as Cypher: queries that list, or confirm, exactly a rule's violations.

Cypher differs from rules in four ways, which the queries make up for. Its variables may take the same node.
A comparison with a missing property is null, not false. Unnamed parallel relationships multiply its rows.
And its wildcards would match gdbplug's own annotations. Each expression also guards against the errors that
Cypher would raise on a value of the wrong kind.
"""

import itertools
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.names import ANNOTATION_PREFIX, quote_name
from gdbplug.rules.expressions.base import Expression, Kinds, Precedence, TextWriter
from gdbplug.rules.expressions.elements import HasLabel
from gdbplug.rules.expressions.subqueries import Step, Subquery
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.expressions.type_test import ValueType
from gdbplug.rules.model import Pattern, PatternNode, Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.rules.syntax.printer import pattern_text

Reading = Callable[[Property], str]

_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
# Cypher reserves nothing, but where a variable can stand it reads these as something else.
_KEYWORDS = re.compile(
    "all|and|any|as|by|case|distinct|else|end|false|in|inf|infinity|is|match|nan|none|not|null|or|return"
    "|single|then|true|when|where|with|xor",
    re.IGNORECASE,
)


def violations_query(rule: Rule) -> str:
    """A query with one row for each violating match, and a column for each variable.

    >>> from gdbplug.rules.syntax.parser import parse_rule
    >>> rule = parse_rule("MATCH (a:Port), (b:Port) WHERE a.city = b.city REQUIRE a.tz = b.tz")
    >>> print(violations_query(rule))
    MATCH (a:Port), (b:Port)
    WHERE a <> b
      AND a.city = b.city
      AND NOT coalesce(a.tz = b.tz, false)
    RETURN a, b
    """
    if isinstance(rule, QueryRule):
        return rule.query
    pattern = rule.pattern
    columns = ", ".join(map(identifier, pattern.variables))
    may_repeat = any(not each.name or not each.directed for each in pattern.relationships)
    return (
        f"MATCH {pattern_text(pattern, identifier)}\n"
        f"WHERE {all_of(violation_conditions(rule), chr(10) + '  ')}\n"
        f"RETURN {'DISTINCT ' * may_repeat}{columns}"
    )


def confirm_query(rule: Rule) -> str:
    """A query that returns the `position` of each entry of `$matches` that is a violation now.

    An entry lists element ids, one for each node of the pattern in order. It is a violation if some choice
    of relationships makes it one.
    """
    rule = with_plain_variables(rule)
    lines = ["UNWIND range(0, size($matches) - 1) AS position"]
    for place, node in enumerate(rule.pattern.nodes):
        lines.append(f"MATCH ({node.name}) WHERE elementId({node.name}) = $matches[position][{place}]")
    return "\n".join(
        [
            *lines,
            "WITH * WHERE EXISTS {",
            f"  MATCH {pattern_text(rule.pattern, identifier)}",
            f"  WHERE {all_of(violation_conditions(rule))}",
            "}",
            "RETURN position",
        ]
    )


def with_plain_variables(rule: Rule) -> Rule:
    """`rule` with variables v0, v1 and so on, which cannot clash with those of a surrounding query."""
    return rule.renamed({name: f"v{number}" for number, name in enumerate(_variables_of(rule))})


def _variables_of(rule: Rule) -> list[str]:
    subqueries = [it for each in rule.conditions for it in each.walk() if isinstance(it, Subquery)]
    names = [*rule.pattern.variables, *(name for it in subqueries for name in sorted(it.local))]
    return list(dict.fromkeys(names))


def _unused(name: str, taken: Collection[str]) -> str:
    """Within a subquery, Neo4j lets no variable hide one from outside."""
    while name in taken:
        name += "_"
    return name


def identifier(name: str) -> str:
    return name if _PLAIN_NAME.fullmatch(name) and not _KEYWORDS.fullmatch(name) else quote_name(name)


def stored(term: Property) -> str:
    return f"{identifier(term.variable)}.{identifier(term.key)}"


def all_of(conditions: list[str], gap: str = " ") -> str:
    return f"{gap}AND ".join(conditions) or "true"


class CypherWriter(TextWriter):
    """Writes expressions as Cypher.

    All that they ask of the graph goes through `read`, `has_label` and `subquery`. A trigger replaces those
    to judge a match as it was before the transaction.
    """

    def __init__(self, read: Reading = stored, variables: Collection[str] = ()) -> None:
        """The Cypher takes none of the rule's `variables` for its own. Names like v0 need not be given."""
        self.read, self._variables = read, variables

    def name(self, name: str) -> str:
        return identifier(name)

    def write(self, expression: Expression) -> str:
        return expression.cypher(self)

    def has_label(self, test: HasLabel) -> str:
        # Neo4j refuses `x:%` in a clause that also has `(y:A:B)`.
        return f"labels({identifier(test.variable)}) <> []" if test.name is None else test.text(self)

    def subquery(self, subquery: Subquery) -> str:
        pattern = subquery.pattern
        # Annotations are joined to users' nodes only by relationships of gdbplug's own types.
        typed = {end for each in pattern.relationships if each.types for end in (each.source, each.target)}
        wildcards = [it.name for it in pattern.nodes if it.name in subquery.local - typed and not it.labels]
        conditions = [
            *_not_annotations(wildcards, {*pattern.variables, *self._variables}),
            *map(self.filter, subquery.conditions),
        ]
        if subquery.step and subquery.step.relationship.length:
            return _path_search(subquery, subquery.step, conditions, self._variables)
        drawn = pattern_text(pattern, identifier, subquery.unused.difference(wildcards))
        return f"{subquery.keyword} {{ {drawn}{f' WHERE {all_of(conditions)}' if conditions else ''} }}"

    def filter(self, condition: Expression) -> str:
        """For a WHERE: bare, so that indexes and hash joins serve it, unless an index would get it wrong."""
        if any(each.misleads_an_index for each in condition.walk()):
            return f"coalesce({self.write(condition)}, false)"
        return self.operand(condition, Precedence.AND)

    def is_of(self, text: str, expression: Expression, kinds: Kinds) -> list[str]:
        """The test that `expression`, written as `text`, is null or of `kinds`; none if that is certain."""
        return [] if expression.kinds <= kinds else [f"{text} IS :: {ValueType(kinds)}"]

    def guarded(self, operand: Expression, kinds: Kinds, use: Callable[[str], str]) -> str:
        """`use` of `operand` if that is of `kinds`, and else null."""
        if operand.kinds <= kinds:
            return use(self.write(operand))
        return self.let(
            [operand],
            lambda text: f"CASE WHEN {all_of(self.is_of(text, operand, kinds))} THEN {use(text)} END",
        )

    def let(self, operands: Sequence[Expression], body: Callable[..., str]) -> str:
        """`body` of the operands, which it may repeat. Long ones are put in a list and written once."""
        texts = [self.write(each) for each in operands]
        long = [at for at, each in enumerate(operands) if not isinstance(each, Property | Constant)]
        if not long:
            return body(*texts)
        name, held = _unused("given", self._variables), ", ".join(texts[at] for at in long)
        for place, at in enumerate(long):
            texts[at] = f"{name}[{place}]"
        return f"[{name} IN [[{held}]] | {body(*texts)}][0]"


STORED = CypherWriter()


def _path_search(subquery: Subquery, step: Step, conditions: list[str], taken: Collection[str]) -> str:
    """Asked for the distinct ends of a path, Neo4j visits each node once. Otherwise it tries every path."""
    end, path = step.end, step.relationship
    if end.name not in subquery.local:
        depth = sum(isinstance(each, Subquery) for each in subquery.walk())
        end = replace(end, name=_unused(f"path end {depth}", taken))
        conditions = [f"{identifier(end.name)} = {identifier(step.end.name)}", *conditions]
    source, target = (step.start, end.name) if step.direction is Direction.OUT else (end.name, step.start)
    drawn = Pattern((PatternNode(step.start), end), (replace(path, source=source, target=target),))
    search = f"MATCH {pattern_text(drawn, identifier)} WITH DISTINCT {identifier(end.name)}"
    return f"EXISTS {{ {search} WHERE {all_of(conditions)} }}"


def violation_conditions(rule: Rule) -> list[str]:
    out = CypherWriter(variables=_variables_of(rule))
    return match_conditions(rule.pattern) + value_conditions(rule, out)


def match_conditions(pattern: Pattern) -> list[str]:
    """What turns Cypher's matches of `pattern` into ours."""
    names = [identifier(node.name) for node in pattern.nodes]
    different = [f"{one} <> {other}" for one, other in itertools.combinations(names, 2)]
    wildcards = [node.name for node in pattern.nodes if not node.labels]
    return different + _not_annotations(wildcards, pattern.variables)


def _not_annotations(variables: Sequence[str], taken: Collection[str]) -> list[str]:
    label = _unused("label", taken)
    return [
        f"none({label} IN labels({identifier(name)}) WHERE {label} STARTS WITH '{ANNOTATION_PREFIX}')"
        for name in variables
    ]


def value_conditions(rule: Rule, out: CypherWriter = STORED) -> list[str]:
    """The premises, then the failure of the conclusions."""
    required = all_of([out.operand(each, Precedence.AND) for each in rule.conclusions])
    return premise_conditions(rule, out) + [f"NOT coalesce({required}, false)"] * (not rule.negative)


def premise_conditions(rule: Rule, out: CypherWriter = STORED) -> list[str]:
    return [out.filter(premise) for premise in rule.premises]
