import math
import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gdbplug.errors import InputError
from gdbplug.graph.values import kind_of, value_key
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.cypher import violations_query
from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.membership import In
from gdbplug.rules.expressions.null_test import IsNull
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.limits import LARGEST_FILE
from gdbplug.rules.model import Pattern, PatternNode, PatternRelationship, Rule
from gdbplug.rules.syntax.parser import parse_rule, parse_rules
from gdbplug.rules.syntax.printer import can_be_written, rule_text, value_text
from gdbplug.rules.syntax.source import RuleError
from tests.support.random_rules import random_rule
from tests.support.rules import AWKWARD_NAMES, CONSTANTS, constant


def test_every_part_of_a_rule():
    [rule] = parse_rules("""
        rule `my rule`  // a comment
        Match (y)<-[:IN]-(c:City:Big)-[r]-(z), /* another */ (c)-[:NEAR]->(c)
        WHERE r.since < -1 and 'x' <> y.name AND z.k in [1, 'a']
        REQUIRE y.name = z.name AND c.k IS NULL AND c.j is not null;
    """)
    assert rule == Rule(
        "my rule",
        Pattern(
            (PatternNode("y"), PatternNode("c", frozenset({"City", "Big"})), PatternNode("z")),
            (
                PatternRelationship("c", "y", "IN"),
                PatternRelationship("c", "z", None, directed=False, name="r"),
                PatternRelationship("c", "c", "NEAR"),
            ),
        ),
        (
            Comparison(Property("r", "since"), Operator.LT, Constant(-1)),
            Comparison(Property("y", "name"), Operator.NE, Constant("x")),
            In(Property("z", "k"), Constant([1, "a"])),
        ),
        (
            Comparison(Property("y", "name"), Operator.EQ, Property("z", "name")),
            IsNull(Property("c", "k")),
            IsNull(Property("c", "j"), negated=True),
        ),
    )


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("(a)-->(b)<--(c)--(a) REQUIRE false", "(a)-[]->(b)<-[]-(c)-[]-(a) REQUIRE false"),
        ("(:City)-->(c), () REQUIRE c.k = 1", "(c2:City)-[]->(c), (n) REQUIRE c.k = 1"),
        ("(a {k: 1})-[r {j: 2}]->(a) REQUIRE false", "(a)-[r]->(a) WHERE a.k = 1 AND r.j = 2 REQUIRE false"),
        ("(a:A), (a:B) REQUIRE 1 < a.k", "(a:A:B) REQUIRE a.k > 1"),
        ("(a) REQUIRE a.k = 1 AND FALSE", "(a) REQUIRE false"),
        ("(a) WHERE false REQUIRE a.k<-1", "(a) WHERE false REQUIRE a.k < -1"),
        ("(a), (b) WHERE a <> b REQUIRE false", "(a), (b) REQUIRE false"),
        (
            "(a:A&B&!C)-[:R|:S]->(b:A|B) REQUIRE a:%",
            "(a:A:B)-[:R|S]->(b) WHERE NOT a:C AND b:A|B REQUIRE a:%",
        ),
        ("(a) REQUIRE NOT (a)--(:B)", "(a) REQUIRE NOT EXISTS { (a)-[]-(:B) }"),
        ("(a) REQUIRE exists((a {k: ')'})<--())", "(a) REQUIRE EXISTS { (a)<-[]-() WHERE a.k = ')' }"),
        ("(a) REQUIRE 1 = count {match (a)-->(a)}", "(a) REQUIRE COUNT { (a)-[]->(a) } = 1"),
        ("(a) REQUIRE (a)-[:R * 1 .. 3]->()", "(a) REQUIRE EXISTS { (a)-[:R*..3]->() }"),
        ("(a) REQUIRE 0 <= (a.k) - -1 < 60 * 60", "(a) REQUIRE a.k - -1 >= 0 AND a.k - -1 < 3600"),
        ("(a) REQUIRE -a.k * (a.j -1) = 2", "(a) REQUIRE (0 - a.k) * (a.j - 1) = 2"),
        ("(a) REQUIRE (a:A) OR a.k AND NOT a.j", "(a) REQUIRE a:A OR (a.k AND NOT a.j)"),
        ("(a) REQUIRE a.k IS :: array<int>!", "(a) REQUIRE a.k IS :: LIST<INTEGER> NOT NULL"),
        ("(a) REQUIRE TOLOWER(a.k) starts  with 'x'", "(a) REQUIRE toLower(a.k) STARTS WITH 'x'"),
        (
            "(not), (or) REQUIRE not /**/ .k = or.or or not not:not",
            "(not), (or) REQUIRE not.k = or.or OR NOT not:not",
        ),
        (
            "(count), (exists) REQUIRE count.k = exists.size",
            "(count), (exists) REQUIRE count.k = exists.size",
        ),
        ("\u00a0(a)\u200b\r\nREQUIRE\tfalse", "(a) REQUIRE false"),
    ],
)
def test_other_spellings(written, meant):
    assert rule_text(parse_rule("MATCH " + written)).replace("\n", " ") == "RULE rule MATCH " + meant


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-9223372036854775808", -(2**63)),
        ("0x1F", 31),
        ("+.5e1", 5.0),
        ("1E3", 1000.0),
        ("-Infinity", -math.inf),
        ("nan", math.nan),
        ("TRUE", True),
        (r"'a\'b\\c\n\u00e9\uD83D\uDE00\U0001F600'", "a'b\\c\né😀😀"),
        ('"it\'s // no comment"', "it's // no comment"),
        ("'“kept”'", "“kept”"),
        ("‘O’Brien’", "O’Brien"),
        ("“film”", "film"),
        ("„Film“", "Film"),
        ("[[], [1.5, 'a']]", [[], [1.5, "a"]]),
    ],
)
def test_constants(text, value):
    assert (kind_of(constant(text)), value_key(constant(text))) == (kind_of(value), value_key(value))


@pytest.mark.parametrize(
    ("text", "line", "column", "message"),
    [
        ("MATCH (a) REQUIRE false", 1, 1, "expected RULE or the end, but found MATCH"),
        ("RULE r\nMATCH (a:A\nREQUIRE false", 3, 1, "expected ':', '{' or ')', but found REQUIRE"),
        ("RULE r\r\nMATCH (a)\r\nWHERE a.k = 1\r\n", 3, 14, "AND, OR or REQUIRE, but the text ends"),
        ("RULE my-rule MATCH (a) REQUIRE false", 1, 8, "backticks"),
        (
            "RULE r MATCH (a) REQUIRE false\nRULE r MATCH (a) REQUIRE false",
            2,
            6,
            "line 1 is already called r",
        ),
        ("// gdbplug rules, format 2\nLAW x", 1, 26, "in format 2, and this gdbplug reads format 1"),
        ("RULE r /* MATCH", 1, 8, "comment is not closed"),
    ],
)
def test_errors_give_their_place(text, line, column, message):
    with pytest.raises(RuleError) as raised:
        parse_rules(text, "my.gfd")
    assert str(raised.value).startswith(f"my.gfd:{line}:{column}: ")
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(city) REQUIRE cty.k = 1", "the variable cty is not in the pattern(.|\n)*Did you mean city"),
        ("(:City) REQUIRE c.k = 1", "the variable c is not in the pattern"),
        ("(a)-[a]->(b) REQUIRE false", "a also names a node"),
        ("(a)-[r]->(b)-[r]->(c) REQUIRE false", "r also names another relationship"),
        ("(a)-[r]->(b), (r) REQUIRE false", "r already names a relationship"),
        ("(a)<-->(b) REQUIRE false", "cannot point both ways"),
        ("(a)-[:R*2]->(b) REQUIRE false", "variable length"),
        ("(a)-[{k: 1}]->(b) REQUIRE false", "only a named relationship"),
        ("(a)–->(b) REQUIRE false", "U\\+2013 EN DASH"),
        ("(``) REQUIRE false", "cannot be empty"),
        ("(a) REQUIRE a.k = film", "Text goes in quotes"),
        ("(a) REQUIRE a.k = 'film’", "quote is not closed"),
        ("(a) REQUIRE a.k = null", "IS NULL"),
        ("(a) REQUIRE a.k != 1", "Write <>"),
        ("(a) REQUIRE 1 = 1", "expected a property"),
        ("(a) REQUIRE a.k IN 1", "needs a list"),
        ("(a) REQUIRE a.k = 007", "write '007'"),
        ("(a) REQUIRE a.k = 9223372036854775808", "64 bits"),
        ("(a) REQUIRE a.k = " + "9" * 5000, "64 bits"),
        ("(a) REQUIRE a.k = 1e999", "too large"),
        (r"(a) REQUIRE a.k = 'C:\data'", r"\\d is not an escape"),
        (r"(a) REQUIRE a.k = '\uD83D'", "surrogate"),
        ("(a) REQUIRE a.k = date('2021-02-29')", "is not a date: day"),
        ("(a) REQUIRE a.k = date('01/02/2021')", "like '2020-01-31'"),
        ("(a) REQUIRE a.k = datetime('2021-01-01T00:00[Mars/Olympus]')", "no time zone"),
        ("(a) REQUIRE a.k = duration({days: 1})", "like duration"),
        ("(a) REQUIRE a.k = point({x: 1})", "a point has"),
        ("(a) REQUIRE a.k = toString(a.j)", "no function toString(.|\n)*query rule"),
        ("(a) REQUIRE all(x IN a.k WHERE x > 1)", "no function all(.|\n)*query rule"),
        ("(a) WITH a REQUIRE false", "query rule"),
        ("(a) OPTIONAL MATCH (b) REQUIRE false", "query rule"),
        ("p = (a)-->(b) REQUIRE false", "query rule"),
        ("(a WHERE a.k = 1) REQUIRE false", "query rule"),
        ("(a) WHERE a.k = 1 RETURN a", "ends with REQUIRE(.|\n)*query rule"),
        ("(a) REQUIRE CASE WHEN a.k THEN true END", "query rule"),
        ("(a) REQUIRE a.k = 1 XOR a.j = 1", "query rule"),
        ("(a) REQUIRE size([(a)-->(b) | b]) = 0", "query rule"),
        ("(a) REQUIRE point.distance(a.k, a.j) < 5", "query rule"),
        ("(a) REQUIRE size((a)-->()) > 0", "with COUNT {"),
        ("(a) REQUIRE count(a) = 1", "with COUNT {"),
        ("(a) REQUIRE a.k NOT IN [1]", "NOT goes before"),
        ("(a) REQUIRE a.k LIKE 'A%'", "STARTS WITH"),
        ("(a) REQUIRE a.k IS UNIQUE", "A key is a rule on two nodes"),
        ("(a) REQUIRE (a.k, a.j) IS NODE KEY", "A key is a rule on two nodes"),
        ("(a) REQUIRE a.k IS INTEGER", "tested with IS ::"),
        ("(a) REQUIRE a.k % 2 = 0", "query rule"),
        ("(a) REQUIRE a.k[0] = 1", "query rule"),
        ("(a) REQUIRE a.k.year = 1", "query rule"),
        ("(a) REQUIRE a.k IN [a.j]", "expected a constant(.|\n)*query rule"),
        ("(a) REQUIRE a.k < date()", "like date(.|\n)*query rule"),
        ("(a) REQUIRE EXISTS { MATCH (a)-->(b) RETURN b }", "query rule"),
        ("(a) REQUIRE EXISTS { (a)-[*2..]->() }", "path of variable length is(.|\n)*query rule"),
        ("(a) REQUIRE EXISTS { (a)-[*]-() }", "needs a direction"),
        ("(a) REQUIRE EXISTS { (a)-[*..1001]->() }", "from 1 to 1,000"),
        ("(a) REQUIRE EXISTS { (a)-[:R*]->()-[*]->() }", "need different types"),
        ("(a) REQUIRE COUNT { (a)-[*]->() } = 1", "only in EXISTS"),
        ("(a) REQUIRE COUNT { (a)-->() }", "expected a condition"),
        ("(a) REQUIRE (a)-->(b)", "the variable b is not in the pattern(.|\n)*EXISTS"),
        ("(a) REQUIRE EXISTS { (a)-->(b) } AND b.k = 1", "the variable b is not in the pattern"),
        ("(a) REQUIRE a = 1", "a is a variable"),
        ("(a)-[r]->() REQUIRE a <> r", "never the same"),
        ("(a) REQUIRE type(a) = 'R'", "variable of a relationship"),
        ("(a) REQUIRE a.k IS :: NUMBER", "NUMBER is not a type"),
        ("(a) REQUIRE a.k IS :: INTEGER | FLOAT NOT NULL", "or none does"),
        ("(a) REQUIRE toLower(size(a.k)) = 'a'", "toLower works on text"),
        ("(a) REQUIRE a.k / 0 = 1", "divides by zero"),
        ("(a) REQUIRE a.k =~ a.j", "must be a text"),
        ("(a) REQUIRE a.k =~ '(?=a)b'", "lookaround"),
        ("(a) REQUIRE a.k =~ '(a{999}){999}'", "repeats too much"),
        ("(a) REQUIRE " + "EXISTS { (a) WHERE " * 4 + "true" + "}" * 4, "nest at most 3 deep"),
        ("(a) REQUIRE (a)" + "-->(a)" * 5, "subquery has at most 4 relationships"),
        ("(a) REQUIRE EXISTS { (), (), (), (), (), () }", "subquery has at most 5 nodes"),
        ("(a) REQUIRE (a)-->()" + " OR (a)-->()" * 32, "at most 32 subqueries"),
        ("(a) REQUIRE " + "(" * 100_000, "nest at most 32 deep"),
        ("(a) REQUIRE " + "NOT " * 40 + "a:A", "nest at most 32 deep"),
        ("(a) REQUIRE " + "NOT " * 100_000, "at most 5,000 operators"),
        ("(a) REQUIRE 1 = a.k" + " + a.k" * 3000, "nest at most 32 deep"),
        ("(a:" + "!" * 3000 + "A) REQUIRE false", "nest at most 32 deep"),
        ("(a) REQUIRE " + "true < (" * 25 + "a:A" + ") < true" * 25, "at most 5,000 operators"),
        ("(), " * 8 + "() REQUIRE false", "at most 8 nodes"),
        ("(), " * 1_000_000, "at most 8 nodes"),
        ("(a) REQUIRE a.k = -İnf", "expected a constant or a property"),
        ("(a)" + "-->(a)" * 13 + " REQUIRE false", "at most 12 relationships"),
        ("(a) REQUIRE a.k = 1" + " AND a.k = 1" * 500, "at most 500 literals"),
        ("(a) REQUIRE a.k = " + "[" * 100_000, "nest at most 8 deep"),
    ],
    ids=lambda text: text[:40],
)
def test_mistakes_are_explained(text, message):
    with pytest.raises(RuleError, match=message):
        parse_rule("MATCH " + text)


def test_oversized_text_is_refused():
    with pytest.raises(InputError, match="larger than 16 MiB"):
        parse_rules(" " * (LARGEST_FILE + 1))


def test_printed_rules_parse_back_to_themselves():
    rng = random.Random(1)
    values, names = [constant(text) for text in CONSTANTS], AWKWARD_NAMES
    for _ in range(500):
        rule = random_rule(rng, 6, 7, names, names, names, values, variables=names, name=rng.choice(names))
        assert parse_rules(rule_text(rule)) == [rule], rule_text(rule)
    for _ in range(250):
        rule = random_rule(rng, 3, 3, names, names, names, values, variables=names, whole_language=True)
        again = parse_rule(rule_text(rule))
        assert rule_id(again) == rule_id(parse_rule(rule_text(again))), rule_text(rule)
        assert rule_id(replace(again, premises=())) == rule_id(replace(rule, premises=())), rule_text(rule)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.text(min_size=1).filter(lambda name: "\0" not in name),
    st.recursive(
        st.text()
        | st.floats()
        | st.integers(-(2**63), 2**63 - 1)
        | st.dates()
        | st.times()
        | st.timedeltas(),
        lambda items: st.lists(items, max_size=3),
        max_leaves=4,
    ),
)
def test_any_name_and_value_survives_printing(name, value):
    literal = Comparison(Property(name, name), Operator.EQ, Constant(value))
    rule = Rule(name, Pattern((PatternNode(name, frozenset([name])),)), (), (literal,))
    assert can_be_written(value)
    assert parse_rule(rule_text(rule)) == rule
    assert all(line.isprintable() for line in rule_text(rule).split("\n"))


def test_bytes_can_be_shown_but_not_written():
    assert (can_be_written([b"\x01"]), value_text(b"\x01")) == (False, "<bytes 01>")


def test_damaged_text_parses_or_is_refused_with_its_place():
    rng = random.Random(2)
    values, parsed = [constant(text) for text in CONSTANTS], 0
    pieces = [*"()[]{}<>-=:,.;'\"`\\/*\n 09eTP‘’\0\ud800", " AND ", "false", "null", "\\u", "\\U", "9" * 20]
    for number in range(1500):
        text = rule_text(random_rule(rng, values=values, whole_language=number % 5 == 0))
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", *pieces]) + text[at + rng.choice((0, 1, 1, 5)) :]
        try:
            rules = parse_rules(text)
        except RuleError as error:
            assert 1 <= error.line <= text.count("\n") + 1
            continue
        for rule in rules:
            parsed += 1
            assert rule_id(parse_rule(rule_text(rule))) == rule_id(rule)
            assert sentence(rule).endswith(".") and violations_query(rule).startswith("MATCH")
    assert parsed > 50
