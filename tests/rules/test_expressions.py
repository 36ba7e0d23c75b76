"""Each operation on every kind of value: the checker, the oracle and the exported Cypher on Neo4j agree."""

import random
import re

import numpy as np
import pytest

from gdbplug.budget import Deadline
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.values import kind_of, value_key
from gdbplug.matching.evaluation import Frame, Memo
from gdbplug.rules.cypher import STORED
from gdbplug.rules.expressions.regex_match import Matches
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.syntax.java_regex import as_re2
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.rules.syntax.printer import expression_text
from tests.support.graphs import graph
from tests.support.oracle import value_of
from tests.support.rules import constant

VALUES = [
    *("0", "1", "-1", "2", "-7", "3037000500", "9223372036854775807", "-9223372036854775808"),
    *("0.0", "2.0", "-2.5", "NaN", "Infinity", "true", "false"),
    *("''", "'a'", "'Ab '", r"'\u00a0ßİΑΣ😀\u2003'", "[]", "[1, 2]", "[1.0, 2.0]", "['a']"),
    *("date('2020-01-31')", "localtime('23:30')", "time('00:30-02:00')", "localdatetime('2020-02-29T12:00')"),
    *("datetime('2020-03-28T02:30[Europe/Oslo]')", "datetime('2020-03-31T23:00+05:30')"),
    *("duration('P1D')", "duration('P1Y1MT49H0.5S')", "duration('PT-24H-0.5S')", "point({x: 1, y: 2})"),
]
ON_TWO = [f"a.k {sign} b.k" for sign in ("+", "-", "*", "/", "=", "<", ">=", "IN", "STARTS WITH", "CONTAINS")]
ON_TWO += ["a.k AND b.k", "a.k OR NOT b.k", "a.k ENDS WITH b.k", "abs(a.k * b.k) - 1"]
ON_ONE = [f"{name}(a.k)" for name in ("toLower", "toUpper", "trim", "size", "abs", "-", "isEmpty")]
ON_ONE += ["a.k + 1", "-3 - a.k", "a.k * -3", "a.k * 0", "a.k / 2", "7 / a.k", "a.k + 'x'", "a.k = true"]
ON_ONE += ["a.k IN [2.0, 'a', [1, 2], NaN]", "a.k IN []", "a.k =~ '.b.'", "a.k CONTAINS ''", "a.k * -1.0 < 0"]
ON_ONE += ["a.k / -1", "abs(a.k * 1.0)"]
ON_ONE += [f"a.k IS :: {name}" for name in ("INTEGER", "FLOAT NOT NULL", "LIST<FLOAT>", "ZONED TIME | DATE")]


def expression(text):
    return parse_rule(f"MATCH (a), (b) REQUIRE ({text}) IS NULL").conclusions[0].operand


def typed(value):
    if value is None or type(value) is list:
        return value and [typed(item) for item in value]
    return kind_of(value), value_key(value)


def test_every_operation_on_every_kind_of_value(database):
    values = [*map(constant, VALUES), None]
    source = graph({str(at): ("", {} if value is None else {"k": value}) for at, value in enumerate(values)})
    database.write("UNWIND range(0, size($all) - 1) AS at CREATE (:V {at: at, k: $all[at]})", all=values)
    snapshot, everyone = load_snapshot(source), np.arange(len(values), dtype=np.int32)
    wrong = []
    for texts, partners in ((ON_ONE, everyone[:1]), (ON_TWO, everyone)):
        pairs = {"a": np.repeat(everyone, len(partners)), "b": np.tile(partners, len(everyone))}
        frame = Frame(snapshot, Memo(), Deadline(), bindings=pairs, size=len(pairs["a"]))
        columns = ", ".join(f"{STORED.write(expression(text))} AS c{at}" for at, text in enumerate(texts))
        rows = database.read(
            f"MATCH (a:V), (b:V) WHERE b.at < $partners RETURN {columns} ORDER BY a.at, b.at",
            partners=len(partners),
        )
        for column, tested in enumerate(map(expression, texts)):
            for one, other, ours, row in zip(
                *pairs.values(), frame.values(tested).to_list(), rows, strict=True
            ):
                answers = ours, value_of(source, tested, {"a": str(one), "b": str(other)}), row[f"c{column}"]
                if not typed(answers[0]) == typed(answers[1]) == typed(answers[2]):
                    wrong.append(
                        f"{expression_text(tested)} on {values[one]!r}, {values[other]!r}: {answers}"
                    )
    assert not wrong, "\n".join(wrong[:20])


def test_regular_expressions_mean_what_they_mean_in_java(database):
    rng = random.Random(1)
    pieces = [*"akK.é^$|()[]-*+?,1 ", "[^", "(?:", "{2}", "{1,}", "[a-k]", "[A-Z]", "(a|)", "&&", r"\p{Lu}"]
    pieces += [*(f"\\{letter}" for letter in "sSdDwWn.-bzZ"), r"\x4b", r"\u00c9", r"\P{L}"]
    texts = ["", *"aAkK\u212aéÉ1-.,& \n\r\v\x85\u2028😀", "aa", "a\n", "ak", "a a", "Ka1"]
    drawn = {
        rng.choice(["", "", "(?i)", "(?s)"]) + "".join(rng.choices(pieces, k=rng.randint(1, 4)))
        for _ in range(1500)
    }
    tests = {text: Matches(Property("x", "k"), Constant(text)) for text in sorted(drawn)}
    taken = [text for text, test in tests.items() if test.misfit is None]
    [row] = database.read(
        "RETURN [form IN $forms | [text IN $texts WHERE text =~ form]] AS found", forms=taken, texts=texts
    )
    assert 400 < len(taken) < len(drawn) and sum(map(bool, row["found"])) > 200
    for form, found in zip(taken, row["found"], strict=True):
        assert [text for text in texts if tests[form].apply(text, form)] == found, form


@pytest.mark.parametrize(
    ("form", "reason"),
    [
        (r"(a)\1", "a back reference"),
        ("a*+", "possessive"),
        (r"\bx", r"\b"),
        ("[a&&b]", "inside a class"),
        ("[[:alpha:]]", "inside a class"),
        (r"\p{Alpha}", r"\p"),
        ("(?iu)é", "a flag other than"),
        ("a$\n", "$ anywhere but at the end"),
        ("(a", "not closed"),
        ("(" * 500, "nest at most"),
    ],
)
def test_what_re2_would_read_differently_is_refused(form, reason):
    with pytest.raises(ValueError, match=re.escape(reason)):
        as_re2(form)
