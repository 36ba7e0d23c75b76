"""Each kind of error gives one entry, whose correction mends every rule that it broke."""

import random

import pytest

from gdbplug.checking.check import check
from gdbplug.rules.syntax.parser import parse_rules
from gdbplug.suspects import model
from tests.support.graphs import graph, random_graph, sharded
from tests.support.random_rules import WHOLE_LANGUAGE_VALUES, random_rules
from tests.support.suspects import RULES, shops, suspects_in

LINK = ("s7", "IN", "c1")
S7 = 'Shop "s7"'


def changed(node="s7", /, **values):
    def damage(nodes, links):
        labels, held = nodes[node]
        nodes[node] = labels, {key: value for key, value in (held | values).items() if value is not None}

    return damage


def relinked(*new, old=LINK):
    def damage(nodes, links):
        links.remove(old)
        links += new

    return damage


def unlabelled(nodes, links):
    nodes["c5"] = "", nodes["c5"][1]


def duplicated(nodes, links):
    nodes["copy"] = "Shop", nodes["s7"][1] | {"code": "k7"}


def listed(*damages, rules=RULES, precisions=None):
    nodes, links = shops()
    for damage in damages:
        damage(nodes, links)
    source = graph(nodes, links)
    return suspects_in(sharded(source, 2), source, rules, precisions)[0], nodes, links


def correct(suspect, nodes, links):
    node, link = suspect.node.id, (suspect.node.id, suspect.relationship_type, suspect.end and suspect.end.id)
    match suspect.correction:
        case model.SetValue(value) | model.ConvertType(value):
            changed(node, **{suspect.key: value})(nodes, links)
        case model.SwapValues(other_key, other_value):
            changed(node, **{suspect.key: other_value, other_key: suspect.value})(nodes, links)
        case model.AddLabel(label):
            nodes[node] = label, nodes[node][1]
        case model.Reverse():
            relinked(link[::-1], old=link)(nodes, links)
        case model.DeleteParallel():
            links.remove(link)


def test_a_condition_on_letter_case_is_told_in_words():
    rules = parse_rules("RULE capital MATCH (n:A) REQUIRE n.v <> toLower(n.v) OR n.v = toUpper(n.v)")
    source = graph({"a": ("A", {"v": "oslo"})})
    [suspect], _ = suspects_in(sharded(source), source, rules)
    assert suspect.sentence.endswith("expected a v with a capital letter or a v without a lower-case letter.")


def test_a_sound_graph_has_none():
    assert listed()[0] == []


@pytest.mark.parametrize(
    ("damage", "kind", "sentence", "rules"),
    [
        (
            changed(country="land2"),
            "value",
            f"{S7} has country 'land2'; expected 'land1'.",
            "same_country currency",
        ),
        (changed(currency="coin2"), "value", f"{S7} has currency 'coin2'; expected 'coin1'.", "currency"),
        (changed("c1", zone=9), "value", 'City "c1" has zone 9; expected 1.', "same_zone"),
        (changed(currency=None), "missing_value", f"{S7} has no currency; expected 'coin1'.", "currency"),
        (changed(size="2"), "type", f"{S7} has size '2'; expected 2.", "size_type size_range"),
        (changed(name="s7 "), "value", "Shop \"s7 \" has name 's7 '; expected 's7'.", "trimmed"),
        (changed(sort="marekt"), "value", f"{S7} has sort 'marekt'; expected 'market'.", "sorts"),
        (
            changed(owner="Northmaedow"),
            "value",
            f"{S7} has owner 'Northmaedow'; expected 'Northmeadow'.",
            "owners",
        ),
        (
            changed(planned="2021-01-01", built="2020-01-01"),
            "order",
            f"{S7} has planned '2021-01-01', which is after its built '2020-01-01'.",
            "planned_first",
        ),
        (
            changed(planned="2022-01-01", opened="2020-01-01"),
            "order",
            f"{S7} has planned '2022-01-01', which is after its opened '2020-01-01'.",
            "planned_first built_first",
        ),
        (unlabelled, "label", 'The node "c5" has no label; expected City.', "labelled in_ends one_city"),
        (
            relinked(LINK[::-1]),
            "reversed",
            f'The IN from City "c1" to {S7} points the wrong way.',
            "in_ends one_city",
        ),
        (
            relinked(LINK, LINK),
            "parallel",
            f'The IN from {S7} to City "c1" is there 2 times.',
            "one_city no_parallels",
        ),
    ],
)
def test_one_error_gives_one_entry_whose_correction_mends_all_rules(damage, kind, sentence, rules):
    [suspect], nodes, links = listed(damage)

    assert (suspect.kind, suspect.sentence, suspect.rules) == (kind, sentence, rules.split())
    correct(suspect, nodes, links)
    assert check(sharded(graph(nodes, links)), RULES).violations == 0


@pytest.mark.parametrize(
    ("damage", "kind", "sentence"),
    [
        (changed(size=2000), "value", f"{S7} has size 2000; expected at most 50."),
        (changed(size="big"), "type", f"{S7} has size 'big'; expected an integer."),
        (changed(owner="N/A"), "value", f"{S7} has owner 'N/A', which is ruled out."),
        (relinked(), "missing_relationship", f"{S7} has no IN to a City."),
        (relinked(("s7", "IN", "p")), "wrong_end", f'The IN from {S7} to Person "p" should end at a City.'),
        (
            relinked(("s7", "IN", "c2")),
            "wrong_end",
            f'The IN from {S7} to City "c2" does not fit country and zone.',
        ),
        (
            relinked(LINK, ("s7", "IN", "c2")),
            "extra_relationship",
            f'The IN from {S7} to City "c2" is one too many for {S7}.',
        ),
        (
            relinked(LINK, ("s7", "IN", "c4")),
            "extra_relationship",
            f'{S7} has 2 IN relationships, to City "c1" and City "c4"; expected 1.',
        ),
        (
            relinked(old=("c2", "UNDER", "c1")),
            "missing_relationship",
            "City \"c2\" does not reach a City with name 'c0' over UNDER.",
        ),
        (
            relinked(("c2", "UNDER", "c1"), ("c2", "UNDER", "c2"), old=("c2", "UNDER", "c1")),
            "cycle",
            'The UNDER from City "c2" to City "c2" is a loop.',
        ),
    ],
)
def test_where_the_data_does_not_say_what_is_right_there_is_no_correction(damage, kind, sentence):
    [suspect], _, _ = listed(damage)

    assert (suspect.kind, suspect.sentence, suspect.correction) == (kind, sentence, None)


@pytest.mark.parametrize("seed", range(4))
def test_of_many_errors_each_is_listed_and_the_corrections_give_back_the_sound_graph(seed):
    rng, errors = random.Random(seed), {}
    for city in range(6):
        shop = f"s{city + 6 * rng.randrange(5)}"
        link, size = (shop, "IN", f"c{city}"), shops()[0][shop][1]["size"]
        errors[shop] = rng.choice(
            [
                changed(shop, country=f"land{(city + 1) % 3}"),
                changed(shop, currency="x"),
                changed(shop, size=str(size)),
                changed(shop, built="2022-01-01", opened="2021-01-01"),
                relinked(link[::-1], old=link),
                relinked(link, link, old=link),
            ]
        )

    suspects, nodes, links = listed(*errors.values())
    for suspect in suspects:
        correct(suspect, nodes, links)

    assert len(suspects) == len(errors)
    assert (nodes, sorted(links)) == (shops()[0], sorted(shops()[1]))


def test_each_duplicate_has_an_entry_and_is_not_blamed_for_what_the_other_has():
    copy, original = listed(duplicated)[0]

    assert [(each.node.id, each.kind, each.key) for each in (copy, original)] == [
        ("copy", "duplicate", None),
        ("s7", "duplicate", None),
    ]
    assert copy.duplicates == original.duplicates == (copy.node, original.node)
    assert copy.rules == ["code_key", "name_key", "one_city"]


def test_each_node_on_a_cycle_has_an_entry():
    suspects = listed(relinked(("c1", "UNDER", "c3"), old=("c1", "UNDER", "c0")))[0]

    assert [(each.node.id, each.kind) for each in suspects] == [(f"c{at}", "cycle") for at in (1, 2, 3)]


def test_the_dates_of_a_relationship_can_be_swapped():
    [suspect], _, _ = listed(relinked((*LINK, {"since": "2024-05-01", "until": "2023-05-01"})))

    assert (suspect.end.id, suspect.relationship_type, suspect.key) == ("c1", "IN", "since")
    assert suspect.correction == model.SwapValues("until", "2023-05-01")


def test_unrelated_errors_of_one_node_are_all_listed():
    suspects = listed(changed(size="2", currency="coin2", sort="stall"))[0]

    assert {each.key for each in suspects} == {"size", "currency", "sort"}


def test_a_value_that_is_wrong_in_its_corrected_group_too_stays_listed():
    suspects = listed(changed(country="land2", currency="coin0"), changed("s1", currency="x"))[0]

    assert {(each.node.id, each.key) for each in suspects} == {
        ("s7", "country"),
        ("s7", "currency"),
        ("s1", "currency"),
    }


def test_of_two_values_that_explain_each_other_both_are_listed_unless_a_third_rule_decides():
    both_ways = parse_rules(
        "RULE there MATCH (a:Shop), (b:Shop) WHERE a.size = b.size REQUIRE a.rent = b.rent "
        "RULE back MATCH (a:Shop), (b:Shop) WHERE a.rent = b.rent REQUIRE a.size = b.size "
        "RULE cheap MATCH (s:Shop {name: 's7'}) REQUIRE s.rent < 30"
    )
    tie = listed(changed(rent=30), rules=both_ways[:2])[0]
    [decided] = listed(changed(rent=30), rules=both_ways)[0]

    assert [(each.key, each.tied, each.correction, each.score) for each in tie] == [
        ("size", True, None, 0.5),
        ("rent", True, None, 0.5),
    ]
    assert (decided.key, decided.correction) == ("rent", model.SetValue(20))


def test_a_guess_must_pass_the_other_rules_on_its_property():
    padded = [changed(f"s{number}", owner=" Northmeadow") for number in range(30)]
    rules = [*RULES, *parse_rules("RULE tidy MATCH (s:Shop) REQUIRE s.owner = trim(s.owner)")]

    suspects = listed(*padded, changed(owner="Northmaedow"), rules=rules)[0]

    assert [each.expected for each in suspects if each.node.id == "s7"] == [None]


def test_where_rules_expect_different_values_none_is_chosen():
    rules = [*RULES, *parse_rules("RULE odd MATCH (s:Shop {name: 's7'}) REQUIRE s.currency = 'coin9'")]

    [suspect], _, _ = listed(changed(currency="x"), rules=rules)

    assert (suspect.expected, suspect.correction) == (None, None)
    assert suspect.sentence == f"{S7} has currency 'x'; expected 'coin1' or 'coin9'."


def test_the_score_follows_the_precision_of_the_rule():
    damage = changed(size=2000, sort="stall")

    for doubted, order in (("sorts", ["size", "sort"]), ("size_range", ["sort", "size"])):
        suspects = listed(damage, precisions={doubted: 0.6})[0]
        assert [(each.key, each.score) for each in suspects] == list(zip(order, (1, 0.6), strict=True))


@pytest.mark.parametrize("seed", range(12))
def test_on_any_rules_every_finding_is_behind_an_entry_whatever_the_shards(seed):
    rng = random.Random(seed)
    source = random_graph(rng, values=WHOLE_LANGUAGE_VALUES, directed=seed % 4 > 0)
    rules = random_rules(rng, 15, WHOLE_LANGUAGE_VALUES, most_nodes=3, whole_language=True)

    suspects, checked = suspects_in(sharded(source, 1, isolated=False), source, rules)
    on_shards, _ = suspects_in(sharded(source, 3, seed), source, rules)

    assert [each.to_json() for each in on_shards] == [each.to_json() for each in suspects] != []
    behind = {id(finding) for each in suspects for _, finding in each.findings}
    assert behind == {id(finding) for each in checked for finding in each.findings}
    assert all(0 <= each.score <= 1 for each in suspects)
