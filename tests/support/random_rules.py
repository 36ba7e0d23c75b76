"""The one generator of random rules, by default over the vocabulary of `tests.support.graphs.random_graph`.

`rng` is a `random.Random`.
"""

from dataclasses import dataclass, replace

from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.logic import Junction, Not
from gdbplug.rules.expressions.membership import In
from gdbplug.rules.expressions.null_test import IsNull
from gdbplug.rules.expressions.subqueries import Subquery
from gdbplug.rules.expressions.terms import FALSE, Constant, Property
from gdbplug.rules.model import Pattern, PatternNode, PatternRelationship, Rule
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.rules.syntax.printer import name_text, pattern_text, value_text
from gdbplug.rules.syntax.source import RuleError
from tests.support.rules import constant

SIGNS = tuple(operator.value for operator in Operator)
DECIDED = ("=", "=", "=", "IS NOT NULL")
EVERY_OPERATOR = (*SIGNS, "IN", "IS NULL", "IS NOT NULL", *["="] * 8, "<>")
# Values on which every part of the language has something to do.
MIXED_VALUES = (0, 1, 2, 2.0, -2.5, True, "a", "A", " a", "ab", ["a"], [1, 2], [1.0, 2.0])
WHOLE_LANGUAGE_VALUES = [
    MIXED_VALUES,
    (0, 1, -1, 2, 2**63 - 1, -(2**63), 0.5, float("nan")),
    (1, "a", "ß ", [], constant("date('2020-01-31')"), constant("duration('P1M')")),
]

_TYPES = ("INTEGER", "FLOAT", "STRING", "BOOLEAN", "DATE", "LIST<INTEGER>", "LIST<FLOAT>", "LIST<ANY>", "ANY")
_REGULAR_EXPRESSIONS = ("'a.*'", "'(?i)a'", "'[^b]+'", r"'\\s?\\w{1,2}'", "'a|ab|'")


@dataclass(frozen=True)
class Choices:
    """What rules are made of. The numbers are upper bounds."""

    nodes: int = 4
    relationships: int = 6
    labels: tuple = tuple("AB")
    types: tuple = tuple("RS")
    keys: tuple = tuple("ppq")
    values: tuple = (1, 2)
    operators: tuple = EVERY_OPERATOR
    variables: tuple = ()
    literals: int = 3
    whole_language: bool = False  # otherwise there are only literals, and one type to a relationship


def random_rule(rng, *choices, name="rule", pattern=None, **more_choices):
    """The arguments are those of `Choices`."""
    choices = Choices(*choices, **more_choices)
    pattern = pattern or _pattern(rng, choices)

    def conditions(counts):
        drawn = (_conditions(rng, pattern, choices) for _ in range(min(rng.choice(counts), choices.literals)))
        return tuple(each for some in drawn for each in some)

    premises = conditions([0, 0, 1, 1, 2, 3]) + (FALSE,) * (rng.random() < 0.02)
    return Rule(name, pattern, premises, (FALSE,) if rng.random() < 0.15 else conditions([1, 1, 2]))


def random_rules(rng, count, values=(1, 2), most_nodes=4, whole_language=False):
    """Some follow each other on one pattern, as rules that share their matching do."""
    rules = []
    for number in range(count):
        pattern = rules[-1].pattern if rules and rng.random() < 0.3 else None
        choices = {"values": values, "whole_language": whole_language}
        rules.append(random_rule(rng, most_nodes, name=f"rule{number}", pattern=pattern, **choices))
    return rules


def _pattern(rng, choices):
    names = list(
        choices.variables or (f"x{number}" for number in range(choices.nodes + choices.relationships))
    )
    rng.shuffle(names)
    nodes = [names.pop() for _ in range(rng.randint(1, choices.nodes))]
    joining, star = rng.choice([0.3, 0.9, 1, 1]), rng.random() < 0.3
    ends = [
        rng.sample([node, nodes[0] if star else rng.choice(nodes[:number])], 2)
        for number, node in enumerate(nodes)
        if number and rng.random() < joining
    ]
    for _ in range(rng.choice([0, 0, 0, 1, 1, 2, 3])):
        ends.append(rng.choice(ends) if ends and rng.random() < 0.4 else rng.choices(nodes, k=2))

    def labels():
        count = min(len(choices.labels), rng.choice([0, 0, 0, 0, 1, 1, 1, 2]))
        return frozenset(rng.sample(choices.labels, count))

    def relationship(pair):
        kind = rng.choice([None, *choices.types[:1], *choices.types])
        chosen = choices.whole_language and kind is None and rng.random() < 0.4
        alternatives = frozenset([rng.choice(choices.types), "T"] if chosen else ())
        name = names.pop() if rng.random() < 0.25 else None
        return PatternRelationship(*pair, kind, rng.random() < 0.7, name, alternatives)

    rng.shuffle(nodes)
    return Pattern(
        tuple(PatternNode(node, labels()) for node in nodes),
        tuple(map(relationship, ends[: choices.relationships])),
    )


def _conditions(rng, pattern, choices):
    if not choices.whole_language or rng.random() < 0.2:
        return [_literal(rng, pattern.variables, choices)]
    while True:
        nodes = [_quoted(node.name) for node in pattern.nodes]
        writer = _ConditionWriter(rng, choices, nodes, [*map(_quoted, pattern.relationship_names)])
        try:
            return parse_rule(
                f"MATCH {pattern_text(pattern)} REQUIRE {writer.narrowed().condition(2)}"
            ).conclusions
        except RuleError as error:
            if not any(reason in str(error) for reason in _FAIR_REFUSALS):
                raise


_FAIR_REFUSALS = ("work", "in this test", "needs a list", "by zero", "no value", "different types", "nest")


def _quoted(variable):
    """A variable may be called `null` or `false`."""
    return f"`{variable}`" if name_text(variable) == variable else name_text(variable)


def _literal(rng, variables, choices):
    left, right = (Property(rng.choice(variables), rng.choice(choices.keys)) for _ in range(2))
    sign = rng.choice(choices.operators)
    if "NULL" in sign:
        return IsNull(left, "NOT" in sign)
    if sign == "IN":
        return In(left, Constant(rng.choices(choices.values, k=rng.randint(0, 3))))
    return Comparison(
        left, Operator(sign), right if rng.random() < 0.65 else Constant(rng.choice(choices.values))
    )


@dataclass
class _ConditionWriter:
    rng: object
    choices: Choices
    nodes: list
    relationships: list
    level: int = 0

    def narrowed(self):
        """Often with just one variable, as most conditions that people write have."""
        if self.rng.random() < 0.6:
            return self
        return replace(self, nodes=[self.rng.choice(self.nodes)], relationships=[])

    def one_of(self, *forms):
        return self.rng.choice(forms)()

    def condition(self, depth):
        pick, joined = (
            self.rng.choice,
            [
                lambda: f"NOT ({self.condition(depth - 1)})",
                lambda: pick([" AND ", " OR "]).join(f"({self.condition(depth - 1)})" for _ in range(2)),
                lambda: f"NOT EXISTS {{ {self.subquery(depth - 1, paths=True)} }}",
                lambda: f"EXISTS {{ {self.subquery(depth - 1, paths=True)} }}",
                lambda: f"COUNT {{ {self.subquery(depth - 1)} }} {pick(SIGNS)} {pick([0, 1, 1, 2])}",
                lambda: f"COUNT {{ {self.subquery(0)} }} {pick(SIGNS)} {self.value(1)}",
            ],
        )
        return self.one_of(lambda: self.test(), *([lambda: self.test(), *joined] if depth else []))

    def test(self):
        pick, some = self.rng.choice, self.rng.choice([self.nodes, self.relationships or self.nodes])
        function, suffix = pick(["toLower", "size", "abs"]), pick(["", " NOT NULL"])
        key = name_text(pick(self.choices.keys))
        names = self.choices.labels if some is self.nodes else self.choices.types
        return self.one_of(
            *[lambda: f"{self.value(2)} {pick(SIGNS)} {self.value(1)}"] * 3,
            *[lambda: pick([*SIGNS, "=", "="]).join(f" {function}({pick(some)}.{key}) " for _ in "ab")] * 2,
            lambda: f"{self.property()} = {self.property()}",
            lambda: f"{self.value(1)} IS {pick(['', 'NOT '])}NULL",
            lambda: (
                f"{self.value(1)} IS {pick(['', 'NOT '])}:: "
                + " | ".join(name + suffix for name in self.rng.sample(_TYPES, pick([1, 1, 2])))
            ),
            lambda: f"{self.value(1)} IN {self.one_of(self.property, lambda: f'[{self.constant()}, 1]')}",
            lambda: f"{self.value(1)} {pick(['STARTS WITH', 'ENDS WITH', 'CONTAINS'])} {self.value(0)}",
            lambda: f"{self.value(1)} =~ {pick(_REGULAR_EXPRESSIONS)}",
            *[lambda: f"{pick(some)}:{self.labels(names)}"] * 2,
            lambda: f"{pick(some)} {pick(['=', '<>'])} {pick(some)}",
            self.property,
        )

    def value(self, depth):
        pick, deeper = (
            self.rng.choice,
            [
                lambda: (
                    f"{pick(['toLower', 'toUpper', 'trim', 'size', 'abs', '-'])}({self.value(depth - 1)})"
                ),
                lambda: f"({self.value(depth - 1)} {pick('+-*/')} {self.value(depth - 1)})",
                lambda: f"type({pick(self.relationships)})" if self.relationships else self.property(),
            ],
        )
        return self.one_of(self.property, self.property, self.constant, *(deeper if depth else []))

    def property(self):
        variable = self.rng.choice(self.nodes + self.relationships)
        return f"{variable}.{name_text(self.rng.choice(self.choices.keys))}"

    def constant(self):
        return value_text(self.rng.choice(self.choices.values))

    def labels(self, names):
        form = self.rng.choice(["{}", "{}", "{}|{}", "{}&{}", "!{}", "%", "!({}|{})", "{}&!{}"])
        return form.format(*map(name_text, self.rng.choices(names, k=2)))

    def subquery(self, depth, paths=False):
        rng, own, links, parts = self.rng, [], [], []

        def node(name=None):
            if name is None:
                own.append(name := f"n{self.level}_{len(own)}")
            labelled = rng.random() < (0.4 if name in own else 0.05)
            return f"({name}:{self.labels(self.choices.labels)})" if labelled else f"({name})"

        def link():
            types = "|".join(map(name_text, rng.sample(self.choices.types, rng.choice([0, 1, 1, 1, 2]))))
            types = types and f":{types}"
            if paths and rng.random() < 0.35:
                inside = f"[{types}{rng.choice(['*', '*', '*0..', '*1..', '*..2', '*0..1'])}]"
                return rng.choice([f"-{inside}->", f"<-{inside}-"])
            name = f"r{self.level}_{len(links)}" * (rng.random() < 0.25)
            links.extend([name] * bool(name))
            return rng.choice(["-{}->", "<-{}-", "-{}-"]).format(f"[{name}{types}]")

        for count in rng.choice([[1], [1], [1], [1], [2], [0], [1, 1]]):
            text = node(rng.choice(self.nodes) if rng.random() < (0.85 if count else 0.1) else None)
            for _ in range(count):
                text += link() + node(rng.choice(self.nodes + own) if rng.random() < 0.35 else None)
            parts.append(text)
        inner = replace(
            self, nodes=self.nodes + own * 2, relationships=self.relationships + links, level=self.level + 1
        )
        where = f" WHERE {inner.narrowed().condition(depth)}" if rng.random() < 0.45 else ""
        return ", ".join(parts) + where


def rewritten(rng, rule):
    """The same rule under other names, in another order, and with its comparisons turned round."""

    def shuffled(items):
        return tuple(rng.sample(items, len(items)))

    def redrawn(pattern):
        def either_way(each):
            source, target = (
                (each.source, each.target) if each.directed else shuffled((each.source, each.target))
            )
            return replace(each, source=source, target=target)

        return Pattern(shuffled(pattern.nodes), shuffled([*map(either_way, pattern.relationships)]))

    def turned(each):
        match each:
            case Comparison(left, operator, right) if not isinstance(right, Constant) and rng.random() < 0.5:
                return Comparison(turned(right), operator.mirrored, turned(left))
            case In(left, Constant(items)):
                return In(left, Constant(list(shuffled(items))))
            case Junction(operands):
                return type(each)(shuffled([*map(turned, operands)]))
            case Not(operand):
                return Not(turned(operand))
            case Subquery(pattern, conditions, local):
                return type(each)(redrawn(pattern), shuffled([*map(turned, conditions)]), local)
        return each

    sides = (shuffled([*map(turned, side)]) for side in (rule.premises, rule.conclusions))
    inner = [it.local for each in rule.conditions for it in each.walk() if isinstance(it, Subquery)]
    old = sorted(set(rule.pattern.variables).union(*inner))
    names = {name: f"y{number}" for number, name in enumerate(shuffled(old))}
    return Rule("other", redrawn(rule.pattern), *sides).renamed(names)
