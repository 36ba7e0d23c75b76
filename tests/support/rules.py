"""Random rules over the vocabulary of `tests.support.graphs.random_graph`."""

from gdbplug.rules.canonical import renamed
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
from gdbplug.rules.syntax.parser import parse_rule

DECIDED = (Operator.EQ, Operator.EQ, Operator.EQ, Operator.IS_NOT_NULL)
EVERY_OPERATOR = (Operator.EQ, Operator.EQ, *Operator)
AWKWARD_NAMES = [
    *(
        "match",
        "in",
        "NOT",
        "null",
        "false",
        "NaN",
        "date",
        "where",
        "distinct",
        "label",
        "position",
        "count",
    ),
    *(
        "two words",
        "1st",
        "`",
        "a``b",
        "\\u0060",
        "\\",
        "it's",
        "a\nb",
        "// c",
        "$p",
        "{{x}}",
        "%s",
        "né😀",
        "_",
    ),
]
CONSTANTS = [
    *("0", "-0.0", "1", "1.0", "1e300", "9007199254740993", "NaN", "Infinity", "-Infinity", "true", "false"),
    *("''", "'1'", "'a'", r"'it\'s \"b\"'", r"'\\u0041\\'", r"'\n\u0000\u202E'", "'né😀'", r"'\U000E0001'"),
    *("[]", "[1, 2]", "[1.0, 2.0]", "[1.0, NaN]", "['a']", "[date('2020')]"),
    *(
        "date('2020-01-31')",
        "date('2020-W05-6')",
        "date('2020-Q2-03')",
        "date('2020060')",
        "date('0001-1-2')",
    ),
    *("localtime('1230')", "time('12:30:00.000000001')", "time('12:30-01:30')", "time('14:00Z')"),
    *("localdatetime('2020-01-31')", "localdatetime('20200131T123045.5')", "datetime('2020-07-01T10:00')"),
    *("datetime('2020-07-01T12:00+02:00')", "datetime('2020-07-01T12:00[Europe/Oslo]')"),
    *("datetime('2020-10-25T02:30[Europe/Oslo]')", "datetime('2020-10-25T02:30+01:00[Europe/Oslo]')"),
    "datetime('2020-03-29T02:30[Europe/Oslo]')",
    *("duration('P1D')", "duration('PT24H')", "duration('P1.5M')", "duration('P-1Y2WT-0.25S')"),
    *("duration('-P1DT1M')", "duration('PT0S')", "duration('PT-1H-1.5S')"),
    *("point({x: 1, y: 2})", "point({x: 1, y: 2, z: 3})", "point({x: 1, y: 2, crs: 'wgs-84'})"),
    *("point({latitude: 2, longitude: 190})", "point({latitude: 2, longitude: 1, height: 3})"),
]


def constant(text):
    return parse_rule(f"MATCH (x) REQUIRE x.k = {text}").conclusions[0].right.value


def random_rule(
    rng,
    nodes=3,
    relationships=3,
    labels="AB",
    types="RS",
    keys="pq",
    values=(1, 2),
    operators=EVERY_OPERATOR,
    variables=None,
    literals=2,
    name="rule",
):
    """`nodes`, `relationships` and `literals` are upper bounds. `rng` is a `random.Random`."""
    unused = list(variables or (f"x{number}" for number in range(nodes + relationships)))
    rng.shuffle(unused)
    names = [unused.pop() for _ in range(rng.randint(1, nodes))]
    pattern = Pattern(
        tuple(
            PatternNode(each, frozenset(rng.sample(labels, min(len(labels), rng.choice((0, 1, 1, 1, 2))))))
            for each in names
        ),
        tuple(
            PatternRelationship(
                *(
                    rng.sample(names, 2)
                    if len(names) > 1 and rng.random() < 0.85
                    else [rng.choice(names)] * 2
                ),
                rng.choice([None, *types, *types]),
                rng.random() < 0.7,
                unused.pop() if rng.random() < 0.35 else None,
            )
            for _ in range(rng.randint(0, relationships if len(names) > 1 else min(1, relationships)))
        ),
    )
    bound = names + [each.name for each in pattern.relationships if each.name]

    def literal():
        left, other = (Property(rng.choice(bound), rng.choice(keys)) for _ in range(2))
        operator = rng.choice(operators)
        if operator in (Operator.IS_NULL, Operator.IS_NOT_NULL):
            return Literal(left, operator)
        if operator is Operator.IN:
            return Literal(left, operator, Constant(rng.choices(values, k=rng.randint(0, 3))))
        return Literal(left, operator, other if rng.random() < 0.5 else Constant(rng.choice(values)))

    negative = rng.random() < 0.15
    premises = tuple(literal() for _ in range(rng.randint(0, literals)))
    conclusions = () if negative else tuple(literal() for _ in range(rng.randint(1, literals)))
    return Rule(name, pattern, premises, conclusions, negative, vacuous=rng.random() < 0.02)


def rewritten(rng, rule):
    """The same rule under other names, in another order, and with its literals turned round."""
    mirror = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "<>": "<>"}

    def shuffled(items):
        return tuple(rng.sample(items, len(items)))

    def turned(literal):
        if isinstance(literal.right, Property) and rng.random() < 0.5:
            return Literal(literal.right, Operator(mirror[literal.operator.value]), literal.left)
        if literal.operator is Operator.IN:
            return Literal(literal.left, literal.operator, Constant(list(shuffled(literal.right.value))))
        return literal

    def redrawn(each):
        ends = (each.source, each.target) if each.directed else shuffled((each.source, each.target))
        return PatternRelationship(*ends, each.type, each.directed, each.name)

    pattern = Pattern(shuffled(rule.pattern.nodes), shuffled([*map(redrawn, rule.pattern.relationships)]))
    sides = (shuffled([*map(turned, side)]) for side in (rule.premises, rule.conclusions))
    old = [each.name for each in (*pattern.nodes, *pattern.relationships) if each.name]
    names = {name: f"y{number}" for number, name in enumerate(shuffled(old))}
    return renamed(Rule("other", pattern, *sides, rule.negative, rule.vacuous), names)


def store(database, source):
    """Creates the graph in Neo4j. Returns element ids, by node id and by relationship position."""
    element_ids = {}
    for node in source.node_records:
        query = "CREATE (n:$($labels)) SET n = $properties RETURN elementId(n) AS id"
        element_ids[node.id] = database.write(query, labels=list(node.labels), properties=node.properties)[0][
            "id"
        ]
    for position, each in enumerate(source.relationship_records):
        [row] = database.write(
            "MATCH (a), (b) WHERE elementId(a) = $ends[0] AND elementId(b) = $ends[1] "
            "CREATE (a)-[r:$($type)]->(b) SET r = $properties RETURN elementId(r) AS id",
            ends=[element_ids[each.source], element_ids[each.target]],
            type=each.type,
            properties=each.properties,
        )
        element_ids[position] = row["id"]
    return element_ids
