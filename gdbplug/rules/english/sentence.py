"""One plain English sentence for a rule.

Common shapes have a wording of their own. Any other rule is told as "When ..., ...".
"""

from collections.abc import Sequence
from dataclasses import replace

from gdbplug.rules.english.grammar import listed, plural
from gdbplug.rules.english.narration import Narrator, shared, the_same
from gdbplug.rules.english.traits import is_trait, node_noun, predicate, qualified
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator, equated
from gdbplug.rules.expressions.elements import HasLabel
from gdbplug.rules.expressions.logic import Not, Or
from gdbplug.rules.expressions.null_test import guarded
from gdbplug.rules.expressions.subqueries import Count, Subquery
from gdbplug.rules.expressions.terms import Constant
from gdbplug.rules.model import Pattern, Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.rules.syntax.printer import name_text


def sentence(rule: Rule) -> str:
    """What `rule` says, for people who do not read the rule language.

    >>> from gdbplug.rules.syntax.parser import parse_rule
    >>> sentence(parse_rule("MATCH (a:Airport), (b:Airport) WHERE a.city = b.city REQUIRE a.tz = b.tz"))
    'Airports with the same city have the same tz.'
    """
    if isinstance(rule, QueryRule):
        return rule.sentence
    if rule.vacuous:
        return "This rule never applies, because its WHERE is false."
    bare, proviso = _without_guards(rule)
    if proviso and not bare.premises and (denial := _denial_of_a_value(rule)):
        return denial
    wordings = (
        _about_one_element,
        _about_a_pair,
        _about_any_link,
        _about_one_link,
        _about_a_fork,
        _about_two_ways,
        _told_in_full,
    )
    text = next(filter(None, (wording(bare) for wording in wordings)))
    return f"{text[0].upper()}{text[1:]}{proviso}."


def _denial_of_a_value(rule: Rule) -> str | None:
    """Where a value is set it must not be so, which is to say that nothing has such a value."""
    conclusion, *others = rule.conclusions
    denies = isinstance(conclusion, Not) or (isinstance(conclusion, Comparison) and conclusion.denies)
    if others or not denies or not set(conclusion.required) <= set(map(guarded, rule.premises)):
        return None
    noun, trait = _lone_element(rule), conclusion.trait(negated=True)
    return f"No {noun} {trait}." if noun and trait else None


def _lone_element(rule: Rule) -> str | None:
    """Its noun, if the rule is about one node, or about one typed relationship between any two nodes."""
    nodes, links = rule.pattern.nodes, rule.pattern.relationships
    if not links:
        return node_noun(nodes[0]) if len(nodes) == 1 else None
    if len(links) > 1 or len(nodes) != 2 or any(node.labels for node in nodes):
        return None
    [link] = links
    only_it = link.source != link.target and all(each.variables == (link.name,) for each in rule.conditions)
    return f"{name_text(link.type)} relationship" if only_it and link.type else None


def _without_guards(rule: Rule) -> tuple[Rule, str]:
    """Takes out the IS NOT NULL premises that other premises make needless, or that a proviso can tell."""
    premised, concluded = (
        {term for each in side if not guarded(each) for term in each.required}
        for side in (rule.premises, rule.conclusions)
    )
    guards = {term for each in rule.premises if (term := guarded(each))}
    required = concluded - guards - premised
    # A proviso names keys, so it must be true of a key on every variable.
    told = {
        term for term in guards & concluded - premised if all(term.key != other.key for other in required)
    }
    kept = (each for each in rule.premises if guarded(each) not in told | premised)
    keys = sorted({name_text(term.key) for term in told})
    if not keys:
        proviso = ""
    elif len({term.key for term in concluded}) == 1:
        proviso = ", where it is set"
    elif len(keys) == len(concluded) == 2 and len({term.variable for term in concluded}) == 1:
        proviso = ", where both are set"
    else:
        proviso = f", where {listed(keys)} {'is' if len(keys) == 1 else 'are'} set"
    return replace(rule, premises=tuple(kept)), proviso


def _about_one_element(rule: Rule) -> str | None:
    noun = _lone_element(rule)
    if noun is None or not all(map(is_trait, rule.premises)):
        return None
    if rule.negative:
        return _denied(noun, rule.premises) if rule.premises else f"there is no {noun}"
    subject = qualified(noun, rule.premises)
    match rule.conclusions:
        case [Not(Subquery() | HasLabel() as denied)] if is_trait(denied):
            return f"no {subject} {predicate([denied])}"
    if all(map(is_trait, rule.conclusions)):
        return f"every {subject} {predicate(rule.conclusions)}"
    narrator = Narrator(rule)
    narrator.mention(rule.pattern.variables[-1])
    told = listed(narrator.statements(rule.conclusions))
    if subject == noun and len(rule.conclusions) == 1 and told.startswith(f"the {noun}'s "):
        return f"every {told.removeprefix('the ')}"
    return f"for every {subject}, {told}"


def _denied(noun: str, premises: Sequence[Expression]) -> str:
    """Avoids the double negative of "no Instance has no RESOURCE"."""
    if len(premises) == 1 and isinstance(premises[0], Not):
        return f"every {noun} {predicate(premises[0].children)}"
    return f"no {noun} {predicate(premises)}"


def _about_a_pair(rule: Rule) -> str | None:
    """Functional dependencies and keys."""
    nodes = rule.pattern.nodes
    if len(nodes) != 2 or rule.pattern.relationships or nodes[0].labels != nodes[1].labels:
        return None
    first, second = ([each for each in rule.premises if _is_about(each, node.name)] for node in nodes)
    joins = [each for each in rule.premises if each not in first + second]
    alike = {each.renamed({nodes[0].name: nodes[1].name}) for each in first} == set(second)
    if not alike or not all(map(shared, joins)) or not _only_agreement(rule):
        return None
    noun = node_noun(nodes[0])
    subject = qualified(plural(noun), first, plural=True)
    if rule.negative:
        return (
            f"no two {subject} have {the_same(joins)}"
            if joins
            else f"there is at most one {qualified(noun, first)}"
        )
    if joins:
        subject += f" {'and' if subject.startswith(f'{plural(noun)} with') else 'with'} {the_same(joins)}"
    return f"{'' if first or joins else 'all '}{subject} have {the_same(rule.conclusions)}"


def _only_agreement(rule: Rule) -> bool:
    return rule.negative or all(map(shared, rule.conclusions))


def _is_about(condition: Expression, variable: str) -> bool:
    return condition.variables == (variable,) and is_trait(condition)


def _about_any_link(rule: Rule) -> str | None:
    """The labels at the ends of a type, or that it has no parallels."""
    nodes, links = rule.pattern.nodes, rule.pattern.relationships
    if rule.premises or len(nodes) != 2 or len(links) != 1 or any(node.labels for node in nodes):
        return None
    [link] = links
    if link.type is None or link.source == link.target:
        return None
    match rule.conclusions:
        case [Comparison(Count(conditions=()) as count, Operator.EQ | Operator.LE, Constant(1))]:
            same = count.pattern.relationships == (replace(link, name=None),) and not count.local
            return (
                f"no {name_text(link.type)} is there twice"
                if same and not count.pattern.footprint.labels
                else None
            )
    ends = {each.variables[0]: each.trait() for each in rule.conclusions if _names_labels(each)}
    start, end = ends.get(link.source), ends.get(link.target)
    if not (link.directed and len(rule.conclusions) == 2 and start and end):
        return None
    return f"every {name_text(link.type)} leads from {start.rest} to {end.rest}"


def _names_labels(condition: Expression) -> bool:
    tests = condition.children if isinstance(condition, Or) else (condition,)
    return len(condition.variables) == 1 and all(isinstance(each, HasLabel) and each.name for each in tests)


def _about_one_link(rule: Rule) -> str | None:
    """What a node has, or shares with its neighbour."""
    pattern = rule.pattern
    if rule.negative or len(pattern.nodes) != 2 or len(pattern.relationships) != 1:
        return None
    [link] = pattern.relationships
    on_nodes = all(link.name not in each.variables for each in rule.conditions)
    if link.source == link.target or not on_nodes or not all(map(is_trait, rule.premises)):
        return None
    narrator = Narrator(rule)
    subject, verb = narrator.mention(link.source), narrator.verb(link)
    if all(_is_about(each, link.source) for each in rule.conclusions):
        return f"{subject} that {verb.on(narrator.mention(link.target))} {predicate(rule.conclusions)}"
    pairs = [{term.variable: name_text(term.key) for term in each.properties} for each in rule.conclusions]
    if rule.premises or any(len(pair) < 2 for pair in pairs) or not all(map(equated, rule.conclusions)):
        return None
    own, theirs = (listed([pair[end] for pair in pairs]) for end in (link.source, link.target))
    [noun] = (node_noun(node) for node in pattern.nodes if node.name == link.target)
    # A bare verb (sold, supplies) tends to have many objects, and a phrase (is in) to have one.
    many = " " not in verb.before and not verb.after
    neighbour = f"{'each' if many or not link.directed else 'the'} {noun} it {verb.on('')}"
    if own == theirs:
        return f"{subject} has the same {own} as {neighbour}"
    return f"{subject}'s {own} {'equals' if len(pairs) == 1 else 'equal'} the {theirs} of {neighbour}"


def _about_a_fork(rule: Rule) -> str | None:
    """Two like neighbours of one node: there is at most one, or they agree."""
    pattern = rule.pattern
    if rule.premises or len(pattern.nodes) != 3 or len(pattern.relationships) != 2:
        return None
    one, other = pattern.relationships
    nodes = {node.name: node for node in pattern.nodes}
    hubs = {one.source, one.target} & {other.source, other.target}
    if len(hubs) != 1 or len({one.source, one.target, other.source, other.target}) != 3:
        return None
    [hub] = hubs
    near, far = (nodes[name] for name in nodes if name != hub)
    ways = {(each.types, each.directed, each.source == hub or not each.directed) for each in (one, other)}
    spoken_of = {name for each in rule.conclusions for name in each.variables}
    agree = _only_agreement(rule) and spoken_of <= {near.name, far.name}
    if len(ways) > 1 or near.labels != far.labels or not agree:
        return None
    centre, leaf, verb = node_noun(nodes[hub]), node_noun(near), Narrator(rule).verb(one)
    if one.source == hub or not one.directed:
        if rule.negative:
            return f"no {centre} {verb.on(f'more than one {leaf}')}"
        return f"{plural(leaf)} that the same {centre} {verb.on('')} have {the_same(rule.conclusions)}"
    doing = verb.in_plural().on(f"the same {centre}")
    if rule.negative:
        return f"no two {plural(leaf)} {doing}"
    return f"{plural(leaf)} {f'that {doing}'.removeprefix('that are ')} have {the_same(rule.conclusions)}"


def _about_two_ways(rule: Rule) -> str | None:
    """A path and a shortcut from one node, which the rule forbids to end at different nodes."""
    pattern = rule.pattern
    if not rule.negative or rule.premises or not all(each.directed for each in pattern.relationships):
        return None
    nodes = {node.name: node for node in pattern.nodes}
    for shortcut in reversed(pattern.relationships):
        onward = {each.source: each for each in pattern.relationships if each is not shortcut}
        path, end = [], shortcut.source
        while end in onward:
            path.append(onward.pop(end))
            end = path[-1].target
        visited = {shortcut.source, shortcut.target, *(each.target for each in path)}
        is_whole = len(visited) == len(nodes) == len(path) + 2 == len(pattern.relationships) + 1
        if path and is_whole and nodes[end].labels == nodes[shortcut.target].labels:
            on_path = tuple(node for node in pattern.nodes if node.name != shortcut.target)
            narrator = Narrator(replace(rule, pattern=Pattern(on_path, tuple(path))))
            situation, start = narrator.situation(), narrator.mention(shortcut.source)
            denial = Narrator(rule).verb(shortcut).on(f"no other {node_noun(nodes[end])}")
            return f"when {situation}, {start} {denial}"
    return None


def _told_in_full(rule: Rule) -> str:
    narrator = Narrator(rule)
    if rule.negative:
        return narrator.denial() or f"it never happens that {narrator.situation()}"
    return f"when {narrator.situation()}, {listed(narrator.statements(rule.conclusions))}"
