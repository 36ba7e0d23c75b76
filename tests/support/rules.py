"""Names and constants that try the rule language hard, and a way to put a test graph into Neo4j."""

from gdbplug.rules.syntax.parser import parse_rule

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
