"""Random rules over the vocabulary of `tests.support.graphs.random_graph`, in every shape of the language."""

from gdbplug.rules.model import (
    Constant,
    Literal,
    Operator,
    Pattern,
    PatternNode,
    PatternRelationship,
    Property,
    Rule,
)


def random_pattern(rng, most_nodes=4):
    names = "abcde"[: rng.randint(1, most_nodes)]
    nodes = [
        PatternNode(name, frozenset(rng.choice(["", "", "", "", "A", "A", "B", "AB"]))) for name in names
    ]
    joining = rng.choice([0.3, 0.9, 1, 1])
    star = rng.random() < 0.3
    ends = [
        rng.sample([name, names[0] if star else rng.choice(names[:number])], 2)
        for number, name in enumerate(names)
        if number and rng.random() < joining
    ]
    for _ in range(rng.choice([0, 0, 0, 1, 1, 2, 3])):
        ends.append(rng.choice(ends) if ends and rng.random() < 0.4 else rng.choices(names, k=2))
    relationships = [
        PatternRelationship(
            *pair,
            rng.choice([None, "R", "R", "S"]),
            rng.random() < 0.7,
            f"r{number}" if rng.random() < 0.25 else None,
        )
        for number, pair in enumerate(ends)
    ]
    rng.shuffle(nodes)
    return Pattern(tuple(nodes), tuple(relationships))


def random_literal(rng, pattern, values):
    variables = [node.name for node in pattern.nodes] + [it.name for it in pattern.relationships if it.name]
    left, right = (Property(rng.choice(variables), rng.choice("ppq")) for _ in range(2))
    operator = rng.choice([*Operator, *[Operator.EQ] * 8, Operator.NE])
    if operator in (Operator.IS_NULL, Operator.IS_NOT_NULL):
        return Literal(left, operator)
    if operator is Operator.IN:
        return Literal(left, operator, Constant(rng.choices(values, k=rng.randint(0, 3))))
    return Literal(left, operator, right if rng.random() < 0.75 else Constant(rng.choice(values)))


def random_rules(rng, count, values=(1, 2), most_nodes=4):
    """Some follow each other on one pattern, as rules that share their matching do."""
    rules = []
    for number in range(count):
        pattern = rules[-1].pattern if rules and rng.random() < 0.3 else random_pattern(rng, most_nodes)
        negative = rng.random() < 0.15
        premises = [random_literal(rng, pattern, values) for _ in range(rng.choice([0, 0, 1, 1, 2, 3]))]
        conclusions = [
            random_literal(rng, pattern, values) for _ in range(0 if negative else rng.choice([1, 1, 2]))
        ]
        rules.append(
            Rule(f"rule{number}", pattern, tuple(premises), tuple(conclusions), negative, rng.random() < 0.02)
        )
    return rules
