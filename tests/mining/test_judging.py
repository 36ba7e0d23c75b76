"""Which rules with exceptions are believed, and which are not."""

import random
from collections import Counter

import numpy as np
import pytest

from benchmarks.dirty_tables import wrong_cells
from gdbplug.checking.options import CheckOptions
from gdbplug.formats.detection import open_graph
from gdbplug.mining.mine import mine
from gdbplug.mining.options import MiningOptions
from gdbplug.mining.proposers import PROFILE_PROPOSERS
from gdbplug.mining.sampling.exceptions import outvoted
from tests.support.graphs import graph, sharded


def value_rules(source, shards=1, **options):
    rules = mine(sharded(source, shards), MiningOptions(**options), CheckOptions()).rules
    return [each for each in rules if each.kind not in PROFILE_PROPOSERS]


def blamed(rules):
    return {
        (each.node.id, each.key)
        for rule in rules
        for finding in rule.checked.findings
        for each in finding.suspects
    }


def table(rows):
    return graph(
        {
            str(number): ("Row", {key: value for key, value in row.items() if value is not None})
            for number, row in enumerate(rows)
        }
    )


def zones(size=1000):
    return [{"zone": f"zone {row % 20}", "rate": row % 20 % 5} for row in range(size)]


def with_wrong_rates(rows, share, seed=0):
    rng = random.Random(seed)
    wrong = rng.sample(range(len(rows)), round(share * len(rows)))
    for row in wrong:
        rows[row]["rate"] = (rows[row]["rate"] + rng.randrange(1, 5)) % 5
    return table(rows), {(str(row), "rate") for row in wrong}


def goals(own_share):
    """A goal names its scorer's team. Goal 1 names the wrong one; an own goal rightly names the other."""
    rng = random.Random(0)
    nodes, links = {f"t{team}": ("Team", {"code": f"T{team}"}) for team in range(20)}, []
    for goal in range(600):
        team, own = rng.randrange(20), goal > 1 and rng.random() < own_share
        named = (team + (rng.randrange(1, 20) if own or goal == 1 else 0)) % 20
        nodes[f"g{goal}"] = ("Goal", {"team": f"T{named}", "own": own})
        links.append((f"g{goal}", "FOR", f"t{team}"))
    return graph(nodes, links)


@pytest.mark.parametrize("own_share", [0.02, 0.2])
def test_a_guard_explains_fair_exceptions_and_hides_no_error(own_share):
    rules = value_rules(goals(own_share))
    assert "g.own" in rules[0].text and "g.team = t.code" in rules[0].text
    assert blamed(rules) == {("g1", "team")}
    assert rules == value_rules(goals(own_share), 3)


def test_a_dependency_gets_a_guard():
    rows = [row | {"offer": number % 33 == 5} for number, row in enumerate(zones())]
    for number, row in enumerate(rows):
        row["rate"] = 100 + number if row["offer"] or number == 1 else row["rate"]
    rules = value_rules(table(rows))
    assert "r1.offer <> true AND r2.offer <> true" in rules[0].text
    assert blamed(rules) == {("1", "rate")}


def test_nodes_are_not_joined_on_a_placeholder():
    rows, rng = zones(), random.Random(0)
    for row in rng.sample(rows[2:], 300):
        row["zone"] = "unknown"
    rows[1]["rate"] = 9
    rules = value_rules(table(rows))
    assert "r1.zone <> 'unknown'" in rules[0].text
    assert blamed(rules) == {("1", "rate")}


def test_scattered_exceptions_are_errors_and_a_consistent_group_is_not():
    source, wrong = with_wrong_rates(zones(), 0.02)
    assert blamed(value_rules(source)) == wrong

    rows = zones()
    for row in rows[0:400:20]:
        row["rate"] = 3
    assert not blamed(value_rules(table(rows)))
    (doubted,) = (each for each in value_rules(table(rows), top=0) if each.kind == "dependency")
    assert doubted.precision < 0.4


def test_consistent_groups_are_seen_even_if_the_sample_has_only_a_node_or_two_of_each():
    nodes = {f"r{region}": ("Region", {}) for region in range(1000)}
    for city in range(20_000):
        region = city % 1000
        nodes[str(city)] = ("City", {"zone": region % 9 + (region < 12 and city < 6000)})
    links = [(str(city), "IN", f"r{city % 1000}") for city in range(20_000)]
    assert not blamed(value_rules(graph(nodes, links)))


def test_nodes_that_share_a_value_only_by_being_alike_give_no_dependency():
    """Where two invoices have one date, the total is always 2, so the date tells nothing."""
    rng = random.Random(0)
    rows = [{"date": day, "total": 2} for day in range(60) for _ in range(2)]
    rows += [{"date": day, "total": rng.randrange(3, 12)} for day in range(60, 350)]
    assert [each.text for each in value_rules(table(rows), top=0) if each.kind == "dependency"] == []


def test_unrelated_columns_are_not_joined():
    rng = random.Random(0)
    heights = [0 if row % 10 == 0 else rng.randrange(1, 900) for row in range(1000)]
    rows = [{"stops": 0, "height": each, "land": rng.randrange(40) if each else 7} for each in heights]
    texts = [each.text for each in value_rules(table(rows), top=0)]
    assert any("WHERE r.height = 0" in text for text in texts)
    assert not any("r.height = r.stops" in text for text in texts)


def test_a_rule_is_not_given_again_as_its_mirror():
    roles = [("keeper", "forward", None)[row % 3] for row in range(900)]
    rows = [{"keeper": role == "keeper", "forward": role == "forward"} for role in roles]
    rows[0]["forward"] = True
    (only,) = value_rules(table(rows))
    assert only.violations == 1


def test_one_wrong_hub_is_one_exception_however_many_matches_it_spoils():
    nodes = {f"c{land}": ("Country", {"iso": f"C{land}" if land else "wrong"}) for land in range(8)}
    nodes |= {str(city): ("City", {"land": f"C{city % 8}"}) for city in range(400)}
    source = graph(nodes, [(str(city), "IN", f"c{city % 8}") for city in range(400)])
    assert blamed(value_rules(source)) == {("c0", "iso")}
    assert not blamed(value_rules(source, min_confidence=0.9))


def test_many_contradicted_hubs_mean_that_the_two_properties_differ_in_meaning():
    nodes = {f"c{at}": ("Customer", {"town": f"town {at + 500 * (at < 4)}"}) for at in range(100)}
    nodes |= {str(order): ("Order", {"shipTown": f"town {order % 100}"}) for order in range(600)}
    rules = value_rules(graph(nodes, [(str(order), "BY", f"c{order % 100}") for order in range(600)]))
    assert rules and not blamed(rules)


@pytest.mark.parametrize("share", [0.01, 0.15, 0.25])
def test_the_error_rate_is_an_exact_limit(share):
    source, wrong = with_wrong_rates(zones(), share)
    assert blamed(value_rules(source, max_error_rate=share + 0.1)) == wrong
    at_the_limit, below = (value_rules(source, max_error_rate=share - less) for less in (0, 0.002))
    assert blamed(at_the_limit) == wrong
    assert not [each for each in below if each.kind == "dependency"]


def test_gaps_are_errors_only_in_dirty_data_and_where_others_have_the_value():
    scattered, by_zone = zones(), zones()
    for row in range(0, 1000, 7):
        scattered[row]["rate"] = None
    for row in range(0, 1000, 10):
        by_zone[row]["rate"] = None
    assert not blamed(value_rules(table(scattered)))
    assert not blamed(value_rules(table(by_zone), max_error_rate=0.3))
    gaps = {(str(row), "rate") for row in range(0, 1000, 7)}
    assert blamed(value_rules(table(scattered), max_error_rate=0.3)) == gaps


def test_precision_falls_with_the_number_of_exceptions_unless_they_are_misspellings():
    rows = [{"zone": row % 20, "town": ("Lund", "Malmö", "Ystad", "Visby")[row % 4]} for row in range(1000)]
    for row in rows[::27]:
        row["town"] += "x"
    sources = [table(rows), *(with_wrong_rates(zones(), share)[0] for share in (0.005, 0.028))]
    misspelt, few, many = (value_rules(source)[0].precision for source in sources)
    assert 1 > misspelt > few > 0.8 > many > 0


def test_every_determined_property_is_tested_unless_top_is_given():
    rng, nodes = random.Random(0), {}
    for label in range(25):
        for row in range(100):
            zone = rng.randrange(10)
            nodes[f"{label}-{row}"] = (f"L{label}", {"zone": zone, "rate": zone % 5 if row else 9})
    assert blamed(value_rules(graph(nodes))) == {(f"{label}-0", "rate") for label in range(25)}
    assert len(mine(sharded(graph(nodes)), MiningOptions(top=3)).rules) == 3


def test_a_few_nodes_without_a_label_bring_no_wildcard_rules():
    nodes = {f"c{land}": ("Country", {"iso": f"C{land}"}) for land in range(8)}
    nodes |= {str(city): ("City" if city > 5 else "", {"land": f"C{city % 8}"}) for city in range(1000)}
    (only,) = value_rules(graph(nodes, [(str(city), "IN", f"c{city % 8}") for city in range(1000)]))
    assert only.name == "city_in_country_has_land_as_iso"


def test_an_absence_survives_one_exception():
    rng = random.Random(2)
    ages = [rng.choice(["child", "adult", "senior"]) for _ in range(900)]
    nodes = {str(person): ("Person", {"age": age}) for person, age in enumerate(ages)} | {
        "x": ("Person", {"age": "child"})
    }
    nodes |= {f"c{car}": ("Car", {}) for car in range(20)}
    links = [(str(person), "DRIVES", f"c{person % 20}") for person, age in enumerate(ages) if age != "child"]
    assert blamed(value_rules(graph(nodes, [*links, ("x", "DRIVES", "c0")]))) == {("x", None)}


@pytest.mark.parametrize("seed", range(20))
def test_outvoted_against_plain_counting(seed):
    rng = np.random.default_rng(seed)
    groups, values = rng.integers(6, size=40), rng.integers(-1, 3, size=40).astype(np.int32)
    winners = {}
    for group in set(groups):
        votes = Counter(value for value in values[groups == group] if value >= 0)
        winners[group] = votes.most_common(1)[0][0] if votes else None
    expected = [value != winners[group] for group, value in zip(groups, values, strict=True)]
    assert outvoted(groups, values).tolist() == expected


def test_the_dirty_flights_are_judged_by_their_clean_column(data_dir):
    folder = data_dir / "dirty" / "flights"
    suspected = blamed(value_rules(open_graph(folder / "dirty.csv"), max_error_rate=0.7))
    wrong = wrong_cells(folder)
    assert 2 * len(suspected & wrong) / (len(suspected) + len(wrong)) >= 0.82
