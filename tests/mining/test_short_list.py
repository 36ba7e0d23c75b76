import random
from dataclasses import replace

import pytest

from benchmarks.generator import generate
from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions
from gdbplug.formats.detection import open_graph
from gdbplug.mining.mine import mine
from gdbplug.mining.options import MiningOptions
from gdbplug.mining.proposers import PROFILE_PROPOSERS
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.reasoning.implication import cover, implies
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.graphs import graph, random_graph, sharded
from tests.support.oracle import judge


def mined(source, shards=1, **options):
    return mine(sharded(source, shards), MiningOptions(**options))


def sampled(source, **options):
    """Without the rules that come from the profile."""
    result = mined(source, **options)
    return replace(result, rules=tuple(each for each in result.rules if each.kind not in PROFILE_PROPOSERS))


def find(result, text):
    return next((each for each in result.rules if each.id == rule_id(parse_rule(text))), None)


def shop(seed=0, orders=240):
    """Orders in eight towns of four lands. One order has the wrong zip, and a fifth have no phone."""
    rng = random.Random(seed)
    nodes = {
        f"t{town}": ("Town", {"zip": f"z{town}", "land": f"l{town % 4}", "dial": 100 + town})
        for town in range(8)
    }
    links = []
    for number in range(orders):
        town, kind = rng.randrange(8), rng.choice(["book", "film", "game"])
        properties = {
            "orderId": 1000 + number,
            "zip": f"z{(town + (number == 7)) % 8}",
            "dial": None if number % 5 == 0 else 100 + town,
            "kind": kind,
            "tax": "low" if kind == "book" else rng.choice(["low", "high", "top"]),
            "status": "lost" if number == 3 else "fine",
        }
        nodes[f"o{number}"] = (
            "Order",
            {key: value for key, value in properties.items() if value is not None},
        )
        links.append((f"o{number}", "TO", f"t{town}", {"land": f"l{town % 4}"}))
    return graph(nodes, links)


@pytest.fixture(scope="module")
def shop_rules():
    return mined(shop())


def test_a_near_rule_comes_with_its_exception(shop_rules):
    rule = next(each for each in shop_rules.rules if "o.zip = t.zip" in each.text)
    assert (rule.violations, rule.confidence, rule.support) == (1, 239 / 240, 8)
    assert "rel.land = t.land" in rule.text


def test_an_optional_property_is_guarded(shop_rules):
    rule = find(
        shop_rules, "MATCH (o:Order)-[:TO]->(t:Town) WHERE o.dial IS NOT NULL REQUIRE o.dial = t.dial"
    )
    assert rule.violations == 0


def test_constants_keys_and_single_relationships(shop_rules):
    assert find(shop_rules, "MATCH (o:Order) WHERE o.kind = 'book' REQUIRE o.tax = 'low'")
    assert find(shop_rules, "MATCH (a:Order), (b:Order) WHERE a.orderId = b.orderId REQUIRE false")
    assert find(shop_rules, "MATCH (o:Order) REQUIRE COUNT { (o)-[:TO]->() } = 1")


def test_a_very_common_value_is_no_finding():
    assert not [each.text for each in sampled(shop(), top=0).rules if "status" in each.text]


def test_a_family_of_constants_is_folded_into_its_dependency():
    nodes = {str(i): ("City", {"land": f"l{i % 6}", "coin": f"c{i % 3}"}) for i in range(300)}
    (only,) = sampled(graph(nodes), top=0).rules
    assert only.name == "city_land_determines_coin"


def test_one_rule_covers_several_labels():
    rng = random.Random(1)
    nodes = {f"z{i}": ("Zone", {"name": f"zone {i}"}) for i in range(10)}
    zones = [rng.randrange(10) for _ in range(120)]
    nodes |= {
        str(i): (("Shop", "School", "Park")[i % 3], {"zone": f"zone {zone}"}) for i, zone in enumerate(zones)
    }
    result = sampled(graph(nodes, [(str(i), "IN", f"z{zone}") for i, zone in enumerate(zones)]))
    positive = [each for each in result.rules if not each.rule.negative]
    assert positive == [find(result, "MATCH (n)-[:IN]->(z:Zone) REQUIRE n.zone = z.name")]


def test_a_surprising_absence_is_found_and_chance_ones_are_not():
    rng = random.Random(2)
    ages = [rng.choice(["child", "adult", "senior"]) for _ in range(400)]
    nodes = {str(i): ("Person", {"age": age}) for i, age in enumerate(ages)}
    nodes |= {f"c{i}": ("Car", {}) for i in range(20)}
    links = [
        (str(i), "DRIVES", f"c{rng.randrange(20)}")
        for i, age in enumerate(ages)
        for _ in range(2)
        if age != "child"
    ]
    result = sampled(graph(nodes, links))
    assert result.rules == (
        find(result, "MATCH (p:Person)-[:DRIVES]->(c:Car) WHERE p.age = 'child' REQUIRE false"),
    )


def test_noise_gives_no_rules():
    source = random_graph(
        random.Random(3), nodes=400, relationships=900, labels="A", types="R", values=(1, 2, 3, 4)
    )
    assert [each.text for each in sampled(source).rules] == []


@pytest.mark.parametrize(
    "options",
    [{}, {"min_confidence": 1}, {"max_nodes": 4, "min_confidence": 0.6, "top": 0}, {"min_support": 9}],
)
def test_figures_are_exact_and_meet_the_thresholds(options):
    source = shop(4, orders=80)
    result = mined(source, 3, **options)
    assert result.rules
    assert result == mined(source, **options)
    assert not cover(each.rule for each in result.rules).dropped
    for each in result.rules:
        verdict = judge(source, each.rule)
        assert (each.support, each.violations) == (verdict.support, len(verdict.violations))
        if not each.rule.negative:
            assert each.confidence == verdict.confidence >= options.get("min_confidence", 0.9)
            assert each.support >= result.min_support


def test_mining_can_give_what_a_check_of_its_rules_would():
    shards, checking = sharded(shop(), 2), CheckOptions(limit=1)
    rules = mine(shards, MiningOptions(), checking).rules
    assert any(each.checked.findings for each in rules)
    assert (
        tuple(each.checked for each in rules) == check(shards, [each.rule for each in rules], checking).rules
    )


def test_rejected_rules_leave_their_places_to_others(shop_rules):
    first, second, third, *_ = shop_rules.rules
    assert mined(shop(), top=2).rules == (first, second)
    assert mined(shop(), top=2, rejected=frozenset([first.id])).rules == (second, third)


def test_samples_do_not_depend_on_the_shards(tmp_path):
    generated = generate(25_000, error_rate=0.005)
    source = open_graph(generated.write_csv(tmp_path))
    result = mined(source)
    assert result == mined(source, 3)
    checked = check(sharded(source), [each.rule for each in result.rules])
    assert [(each.support, each.violations) for each in checked.rules] == [
        (each.support, each.violations) for each in result.rules
    ]
    suspects = {
        node for rule in checked.to_json()["rules"] for each in rule["findings"] for node in each["suspects"]
    }
    assert len(suspects & generated.changed) >= 0.9 * max(len(suspects), len(generated.changed))


def test_an_undirected_graph_gets_undirected_rules():
    result = mined(replace(shop(), directed=False), 2)
    assert find(result, "MATCH (o:Order)-[:TO]-(t:Town) WHERE o.dial IS NOT NULL REQUIRE o.dial = t.dial")


def test_openflights(data_dir):
    result = mine(sharded(open_graph(data_dir / "graphs" / "openflights"), isolated=False))
    rules = [each.rule for each in result.rules]
    # Arizona keeps no daylight saving time, and a route's stops have nothing to do with an altitude.
    assert not [each.text for each in result.rules if "a2.dst" in each.text or "stops = a" in each.text]
    assert implies(
        rules,
        parse_rule("MATCH (a:Airport), (b:Airport) WHERE a.tz = b.tz REQUIRE a.utcOffset = b.utcOffset"),
    )
    assert find(
        result,
        "MATCH (r:Route)-[:DEPARTS_FROM]->(a:Airport) WHERE a.iata IS NOT NULL REQUIRE r.sourceCode = a.iata",
    )
