"""Proposers write rule text from a graph's own names and values, so no name or value may end a run."""

import datetime
import json
import random
from math import inf, nan

import pytest
from neo4j.spatial import CartesianPoint
from neo4j.time import Duration

from gdbplug.checking.check import check
from gdbplug.graph.records import Node, RecordSource, Relationship
from gdbplug.graph.values import jsonable
from gdbplug.jobs.options import RunOptions
from gdbplug.jobs.run import run_job
from gdbplug.mining.mine import mine
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.rules.syntax.spelling import can_be_written
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import Origin
from tests.support.graphs import graph, sharded

NAMES = (
    "a`b",
    "two words",
    "a\\u0060",
    "名前",
    "Ünï",
    "1",
    "_",
    "-",
    "MATCH",
    "a'b\\",
    "x\ny",
    "id",
    "name",
    "lat",
)
FEW_VALUES = (
    (nan, inf, -inf, 0.0),
    (2**63 - 1, -(2**63), 2**53 + 1),
    (1e308, -1e308, 5e-324),
    (True, False),
    ("it's", 'say "x"', "back\\u0041", "nul\0", "line\nbreak"),
    ("", " ", "N/A", "İß", "🙂"),
    ("x" * 300, "y" * 300, "short"),
    ([], [1, 2], ["a"], [nan], list(range(40))),
    (b"\0", b"bytes"),
    (CartesianPoint((1, 2)), CartesianPoint((nan, 2))),
    (Duration(months=1), Duration(seconds=-1)),
    (datetime.date.min, datetime.date.max, datetime.time(1, 2), datetime.datetime(2020, 1, 1)),
    (1, 1.0, "1", -999),
)
MANY_VALUES = (
    lambda n: n,
    lambda n: 2**62 + n * 2**50,
    lambda n: (n - 20) * 1e300,
    lambda n: n * 1e-30,
    lambda n: n % 17 / 4,
    lambda n: f"A\\{n:04}]\0^-\n",
    lambda n: f"名{n:04}'É ",
    lambda n: f"2020-01-{1 + n % 28:02}",
    lambda n: datetime.date(2020, 1, 1) + datetime.timedelta(n),
    lambda n: datetime.datetime(2020, 1, 1, n % 24, tzinfo=datetime.UTC),
    lambda n: "long" * 70 + str(n),
)


def odd_graph(rng):
    """Columns follow a node's number, so that rules arise, but for a stray value here and there."""
    size = rng.choice((2, 5, 60, 120))
    labels = [frozenset(rng.sample(NAMES, rng.choice((0, 1, 1, 2)))) for _ in range(rng.choice((1, 2)))]

    def columns(count):
        def cycle(values):
            return lambda n: values[n % len(values)]

        pool = [rng.choice(MANY_VALUES), *(cycle(values) for values in rng.sample(FEW_VALUES, 2))]
        return {key: (rng.choice(pool), rng.choice((0, 0, 1))) for key in rng.sample(NAMES, count)}

    def properties(table, n):
        row = {key: value(n + shift) for key, (value, shift) in table.items()}
        if row and rng.random() < 0.02:
            row[rng.choice(list(row))] = rng.choice(rng.choice(FEW_VALUES))
        if row and n % 3 == gaps:
            del row[next(iter(table))]
        return row

    gaps, on_nodes, on_links = (
        rng.randrange(6),
        columns(rng.choice((0, 3, 5, 5))),
        columns(rng.choice((0, 2))),
    )
    nodes = [Node(f"n{n}", labels[n % len(labels)], properties(on_nodes, n)) for n in range(size)]
    ends = (lambda n: n // 2, lambda n: n, lambda n: (n + 12) % size, lambda n: rng.randrange(size))
    links = [
        Relationship(f"n{n}", f"n{end(n)}", kind, properties(on_links, n))
        for kind, end in zip(rng.sample(NAMES, rng.choice((0, 1, 1))), rng.sample(ends, 1), strict=False)
        for n in range(size)
    ]
    return RecordSource(nodes, links, directed=rng.random() < 0.7)


@pytest.mark.parametrize("seed", range(20))
def test_a_run_on_an_odd_graph_gives_rules_that_read_back_with_the_same_figures(seed):
    source = odd_graph(random.Random(seed))
    result = run_job(Origin(source), RunOptions(), Execution(1, 1))
    assert result.complete
    json.dumps(result.to_json(), allow_nan=False)
    mined = result.mining.rules
    checked = check(sharded(source, isolated=False), [parse_rule(each.text) for each in mined])
    assert [(each.text, each.support, each.violations) for each in mined] == [
        (each.text, again.support, again.violations) for each, again in zip(mined, checked.rules, strict=True)
    ]


def mined_texts(values):
    result = mine(sharded(graph({f"n{n}": ("A", {"p": value}) for n, value in enumerate(values)})))
    assert result.complete
    return {each.text.partition("REQUIRE ")[2]: each.violations for each in result.rules}


def test_long_lists_have_a_type_though_only_their_digests_are_kept():
    embeddings = [[n / 7] * 40 for n in range(99)]
    assert mined_texts([*embeddings, "oops"])["n.p IS :: LIST<ANY> NOT NULL"] == 1


def test_a_long_text_among_numbers_is_found_and_stops_nothing():
    assert mined_texts([*(n % 17 / 4 for n in range(199)), "x" * 300])["n.p IS :: FLOAT NOT NULL"] == 1


def test_a_point_that_no_rule_can_spell_is_no_constant_and_is_strict_json():
    point = CartesianPoint((nan, 2))
    assert not can_be_written(point)
    assert jsonable(point) == {"srid": 7203, "x": "NaN", "y": 2.0}


@pytest.mark.parametrize("nodes", [{}, {"a": ("", {})}, {"a": ("A", {"p": nan})}])
def test_a_graph_of_one_node_or_none_has_no_rules(nodes):
    assert mine(sharded(graph(nodes))).rules == ()
