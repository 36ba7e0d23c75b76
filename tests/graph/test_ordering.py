from itertools import product

import pytest

from gdbplug.errors import InputError
from gdbplug.graph.constructors import point, temporal
from gdbplug.graph.ordering import compare
from gdbplug.graph.values import shortened
from gdbplug.rules.expressions.comparison import Operator
from gdbplug.rules.syntax.printer import value_text

NAN = float("nan")
TEMPORALS = {
    "date": ["2020-01-01", "1999-12-31"],
    "localtime": ["12:00", "12:00:00.000000001"],
    "time": ["12:00+01:00", "11:00Z", "00:30+02:00", "23:00-03:00"],
    "localdatetime": ["2020-01-01T00:00", "2020-01-01T12:00"],
    "datetime": [
        "2020-01-01T12:00+01:00",
        "2020-01-01T11:00Z",
        "2020-01-01T12:00[Europe/Paris]",
        "2020-01-01T12:00[Europe/Berlin]",
        "2020-01-02T00:30+14:00",
    ],
    "duration": ["P1D", "PT24H", "P1M"],
}
VALUES = [
    *(0, 1, 1.0, -2.5, 2**53 + 1, float(2**53), 2**63 - 1, float("inf"), NAN, True, False),
    *("", "1", "a", "B", "ab", "é", "\uffff", "\U0001f600"),
    *([], [1], [1.0], [1, 2], [2], ["a"], [True], [NAN], [1.0, NAN], [0.5, NAN]),
    *(temporal(kind, text) for kind, texts in TEMPORALS.items() for text in texts),
    *([temporal("duration", "P1D")], [temporal("duration", "P1D"), temporal("duration", "P2D")]),
    *(point({"x": 1, "y": 2}), point({"x": 2, "y": 3}), point({"longitude": 1, "latitude": 2})),
]


def test_every_comparison_of_stored_values_agrees_with_neo4j(database):
    values = [*VALUES, b"ab", b"b", b"\xff"]
    database.write("UNWIND range(0, size($values) - 1) AS i CREATE (:V {i: i, v: $values[i]})", values=values)
    tests = ", ".join(f"a.v {operator.value} b.v" for operator in Operator)
    rows = database.read(f"MATCH (a:V), (b:V) RETURN a.i AS left, b.i AS right, [{tests}] AS verdicts")
    assert len(rows) == len(values) ** 2
    disagreements = [
        f"{value_text(left)} {operator.value} {value_text(right)} is {verdict}"
        for row in rows
        for left, right in [(values[row["left"]], values[row["right"]])]
        for operator, verdict in zip(Operator, row["verdicts"], strict=True)
        if operator.on(left, right) is not verdict
    ]
    assert not disagreements, "\n".join(disagreements)


def test_swapping_the_sides_reverses_the_order():
    for left, right in product(VALUES, repeat=2):
        order = compare(left, right)
        assert compare(right, left) == (order and -order)


def test_long_values_are_ordered_whole_or_refused():
    early, late = "x" * 300 + "a", "x" * 300 + "b"
    assert compare(shortened(early, keep_whole=True), late) == -1
    with pytest.raises(InputError, match="digest"):
        compare(shortened(early), late)
