"""One plain English sentence for a rule.

Common shapes have a wording of their own. Any other rule is told as "When ..., ...".
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from gdbplug.rules.english import listed, plural, with_article
from gdbplug.rules.model import Constant, Literal, Operator, PatternRelationship, Property, Rule
from gdbplug.rules.narration import Narrator, described, has_constant, link_noun, node_noun, shared_key
from gdbplug.rules.printer import name_text


def sentence(rule: Rule) -> str:
    """What `rule` says, for people who do not read the rule language.

    >>> from gdbplug.rules.parser import parse_rule
    >>> sentence(parse_rule("MATCH (a:Airport), (b:Airport) WHERE a.city = b.city REQUIRE a.tz = b.tz"))
    'Airports with the same city have the same tz.'
    """
    if rule.vacuous:
        return "This rule never applies, because its WHERE is false."
    guards = _guards(rule)
    rule = replace(rule, premises=tuple(each for each in rule.premises if each not in guards))
    text = _about_one_node(rule) or _about_a_pair(rule) or _about_a_fork(rule) or _about_two_ways(rule)
    text = text or _told_in_full(rule)
    guarded = {each.left for each in guards} & {term for each in rule.conclusions for term in each.properties}
    if guarded:
        text += _where_set(rule, guarded)
    return f"{text[0].upper()}{text[1:]}."


def _guards(rule: Rule) -> set[Literal]:
    """The IS NOT NULL premises that can be said in passing, or that another premise makes needless."""
    compared = [each for each in rule.literals if each.right is not None]
    concluded = {term for each in rule.conclusions if each.right is not None for term in each.properties}
    premised = {term for each in compared if each in rule.premises for term in each.properties}
    guards = {each for each in rule.premises if each.operator is Operator.IS_NOT_NULL}
    optional = {each.left for each in guards}
    # "Where set" must hold for all the conclusions, or it would excuse a gap that the rule does not.
    in_passing = concluded if concluded <= optional | premised else set()
    return {each for each in guards if each.left in premised | in_passing}


def _where_set(rule: Rule, guarded: set[Property]) -> str:
    if len({term.key for term in guarded}) == 1:
        return ", where it is set"
    return ", where both are set" if len(rule.conclusions) == 1 else ", where these are set"


def _about_one_node(rule: Rule) -> str | None:
    nodes = rule.pattern.nodes
    if len(nodes) > 1 or rule.pattern.relationships or not all(map(has_constant, rule.literals)):
        return None
    noun = node_noun(nodes[0])
    if rule.negative:
        return f"no {noun} has {described(rule.premises)}" if rule.premises else f"there is no {noun}"
    condition = f" with {described(rule.premises)}" if rule.premises else ""
    return f"every {noun}{condition} has {described(rule.conclusions)}"


def _about_a_pair(rule: Rule) -> str | None:
    """Functional dependencies and keys."""
    nodes = rule.pattern.nodes
    if len(nodes) != 2 or rule.pattern.relationships or nodes[0].labels != nodes[1].labels:
        return None
    first, second = ([each for each in rule.premises if _is_about(each, node.name)] for node in nodes)
    joins = [each for each in rule.premises if each not in first + second]
    if not all(map(shared_key, [*joins, *rule.conclusions])) or _unbound(first) != _unbound(second):
        return None
    noun, filters = node_noun(nodes[0]), [described(first)] if first else []
    if not rule.negative:
        having = listed([*filters, *([_the_same(joins)] if joins else [])])
        subject = f"{plural(noun)} with {having}" if having else f"all {plural(noun)}"
        return f"{subject} have {_the_same(rule.conclusions)}"
    condition = f" with {filters[0]}" if filters else ""
    if joins:
        return f"no two {plural(noun)}{condition} have {_the_same(joins)}"
    return f"there is at most one {noun}{condition}"


def _is_about(literal: Literal, variable: str) -> bool:
    return has_constant(literal) and literal.left.variable == variable


def _unbound(literals: Sequence[Literal]) -> set[tuple[str, Operator, Property | Constant | None]]:
    return {(each.left.key, each.operator, each.right) for each in literals}


def _the_same(literals: Sequence[Literal]) -> str:
    return f"the same {listed([name_text(each.left.key) for each in literals])}"


def _about_a_fork(rule: Rule) -> str | None:
    """Two like relationships at one node, which the rule forbids: "at most one"."""
    pattern = rule.pattern
    if not rule.negative or rule.premises or len(pattern.nodes) != 3 or len(pattern.relationships) != 2:
        return None
    one, other = pattern.relationships
    nodes = {node.name: node for node in pattern.nodes}
    hubs = {one.source, one.target} & {other.source, other.target}
    if len(hubs) != 1 or len({one.source, one.target, other.source, other.target}) != 3:
        return None
    [hub] = hubs
    near, far = (nodes[name] for name in nodes if name != hub)
    outgoing = [each.source == hub or not each.directed for each in (one, other)]
    if (one.type, one.directed, outgoing[0], near.labels) != (
        other.type,
        other.directed,
        outgoing[1],
        far.labels,
    ):
        return None
    hub_noun, leaves = node_noun(nodes[hub]), f"at most one {node_noun(near)}"
    narrator = Narrator(rule)
    if outgoing[0]:
        return f"{with_article(hub_noun)} {narrator.predicate(one, leaves)}"
    return f"{leaves} {narrator.predicate(one, f'any one {hub_noun}')}"


def _about_two_ways(rule: Rule) -> str | None:
    """Two directed paths from one node to two like nodes, which the rule forbids: both lead to the same."""
    pattern = rule.pattern
    ends = [each.target for each in pattern.relationships]
    starts = [node for node in pattern.nodes if node.name not in ends]
    is_tree = len(starts) == 1 and len(set(ends)) == len(ends) == len(pattern.nodes) - 1
    if (
        not rule.negative
        or rule.premises
        or not is_tree
        or not all(r.directed for r in pattern.relationships)
    ):
        return None
    leaving = Counter(each.source for each in pattern.relationships)
    tips = [node for node in pattern.nodes if not leaving[node.name]]
    if leaving[starts[0].name] != 2 or len(tips) != 2 or tips[0].labels != tips[1].labels:
        return None
    onward = {each.source: each for each in pattern.relationships}
    ways = [[each] for each in pattern.relationships if each.source == starts[0].name]
    for way in ways:
        while way[-1].target in onward:
            way.append(onward[way[-1].target])
    if sum(map(len, ways)) != len(ends):
        return None
    nouns = {node.name: node_noun(node) for node in pattern.nodes}

    def told(way: list[PatternRelationship]) -> str:
        steps = [f"{link_noun(each)} to {with_article(nouns[each.target])}" for each in way[:-1]]
        return "following " + " and then ".join([*steps, link_noun(way[-1])])

    short, long = sorted(ways, key=len)
    start, tip = with_article(node_noun(starts[0])), node_noun(tips[0])
    return f"from {start}, {told(long)} never leads to another {tip} than {told(short)}"


def _told_in_full(rule: Rule) -> str:
    narrator = Narrator(rule)
    if rule.negative:
        return narrator.denial() or f"it never happens that {narrator.situation()}"
    return f"when {narrator.situation()}, {listed(narrator.statements(rule.conclusions))}"
