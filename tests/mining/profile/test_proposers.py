"""Each kind of profiled rule names its kind of error, and keeps quiet where an exception is fair."""

import datetime
import random
from dataclasses import replace

import pytest

from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions
from gdbplug.mining.limits import Budget
from gdbplug.mining.observations import Observations
from gdbplug.mining.options import MiningOptions
from gdbplug.mining.profile.graph_profile import profile_graph
from gdbplug.mining.proposers import PROFILE_PROPOSERS
from gdbplug.rules.syntax.printer import rule_text
from tests.support.graphs import graph, random_graph, sharded
from tests.support.library import DAY, library, word


def proposals(shards, kind=None, **options):
    profile = profile_graph(shards, Budget.of(None, None))
    observed = Observations(shards.catalog, MiningOptions(**options), 2, profile, None, {})
    return [
        each
        for name, propose in PROFILE_PROPOSERS.items()
        if kind in (name, None)
        for each in propose(observed)
    ]


def blamed(kind, nodes, links=(), **options):
    """By rule name, the nodes that the proposals of one kind name. Rules that hold are left out."""
    shards = sharded(graph(nodes, links))
    rules = [each.rule for each in proposals(shards, kind, **options) if not each.known_result]
    return {
        result.name: {node for finding in result.findings for node in finding.suspect_ids}
        for result in check(shards, rules).rules
        if result.violations
    }


def named(kind, nodes, links=()):
    return {each.rule.name: rule_text(each.rule) for each in proposals(sharded(graph(nodes, links)), kind)}


def column(values, key="x"):
    return {f"n{at}": ("Item", {key: value}) for at, value in enumerate(values)}


def changed(nodes, node, **properties):
    labels, old = nodes[node]
    return nodes | {
        node: (labels, {key: value for key, value in (old | properties).items() if value is not None})
    }


NODES, LINKS = library()
RETURNED = next(name for name, (_, properties) in NODES.items() if properties.get("state") == "returned")
TOOK = next(link for link in LINKS if link[2] == "l3")


def test_a_sound_graph_has_no_suspect():
    assert blamed(None, NODES, LINKS) == {}


@pytest.mark.parametrize(
    ("kind", "node", "change", "rule"),
    [
        ("property_type", "b1", {"pages": "120"}, "book_has_pages_as_integer"),
        ("property_type", "m1", {"email": None}, "member_has_email_as_text"),
        ("property_type", RETURNED, {"end": None}, "loan_has_end_unless_state_is_open"),
        ("text_format", "b1", {"shelf": "AB-001"}, "book_shelf_has_its_format"),
        ("text_format", "m1", {"email": "nobody.example.org"}, "member_email_is_an_email_address"),
        ("writing", "b1", {"title": "Emma "}, "book_title_is_trimmed"),
        ("writing", "b1", {"title": "emma"}, "book_title_has_a_capital"),
        ("writing", "b1", {"shelf": "ab-0001"}, "book_shelf_is_upper_case"),
        ("value_set", "l1", {"state": "retruned"}, "loan_state_is_a_known_value"),
        ("value_set", "l1", {"state": "Late"}, "loan_state_is_a_known_value"),
        ("placeholder", "m1", {"lastName": "N/A"}, "member_last_name_is_no_placeholder"),
        ("placeholder", "b1", {"pages": -999}, "book_pages_is_no_placeholder"),
        ("value_range", "l1", {"fee": 2700.0}, "loan_fee_is_in_range"),
        ("value_range", "b1", {"pages": -120}, "book_pages_is_in_range"),
        ("order", RETURNED, {"end": DAY - datetime.timedelta(1)}, "loan_start_is_not_after_end"),
    ],
)
def test_a_wrong_value_is_named(kind, node, change, rule):
    found = blamed(kind, changed(NODES, node, **change), LINKS)
    # The label that covers all who have the property may be the wider one.
    assert {name.replace("person_", "member_"): nodes for name, nodes in found.items()} == {rule: {node}}


@pytest.mark.parametrize(
    ("kind", "without", "added", "nodes"),
    [
        ("cardinality", [TOOK], [], {"l3"}),
        ("cardinality", [], [("m119", "TOOK", "l3")], {"l3"}),
        ("cardinality", [("t70", "UNDER", "t23")], [], {"t70"}),
        ("end_labels", [TOOK], [("l3", "TOOK", TOOK[0])], {"l3", TOOK[0]}),
        ("end_labels", [TOOK], [("b1", "TOOK", "l3")], {"b1"}),
        ("parallel", [], [LINKS[79]], {"b0"}),
        ("loops", [("t1", "UNDER", "t0")], [("t1", "UNDER", "t4")], {"t1", "t4"}),
    ],
)
def test_a_wrong_relationship_is_named(kind, without, added, nodes):
    (found,) = blamed(kind, NODES, [link for link in LINKS if link not in without] + added).values()
    assert found == nodes or (kind == "parallel" and found == {"b0", LINKS[79][2]})


@pytest.mark.parametrize(
    ("labels", "rule"),
    [
        ("", "node_has_a_label"),
        ("Member", "member_is_also_person"),
        ("Person", "person_is_member_or_staff"),
        ("Person Member Book", "book_is_no_person_or_topic"),
    ],
)
def test_a_wrong_label_is_named(labels, rule):
    assert blamed("labels", NODES | {"m1": (labels, NODES["m1"][1])}, LINKS) == {rule: {"m1"}}


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"memberId": 9000},
        {"memberId": 9000, "email": NODES["m1"][1]["email"].upper() + " "},
        {"memberId": 620, "email": "another@example.org"},
        {"memberId": 620, "email": "another@example.org", "born": NODES["m1"][1]["born"] + " "},
    ],
)
def test_a_copy_is_named_though_it_has_a_new_id_or_a_typo(change):
    found = blamed("key", changed(NODES | {"copy": NODES["m1"]}, "copy", **change), LINKS)
    assert found
    assert all(nodes == {"m1", "copy"} for nodes in found.values())


def test_namesakes_are_no_copies():
    assert blamed("key", changed(NODES, "b2", title=NODES["b1"][1]["title"]), LINKS) == {}


def test_a_composite_key_survives_a_duplicate():
    cells = [
        {"row": row, "seat": seat, "hall": hall} for row in range(9) for seat in range(9) for hall in "ABC"
    ]
    nodes = {f"n{at}": ("Seat", cell) for at, cell in enumerate([*cells, cells[0]])}
    assert blamed("key", nodes) == {"seat_hall_and_row_and_seat_are_unique": {"n0", "n243"}}


def test_repeats_are_fair_where_their_properties_differ():
    nodes = {f"a{n}": ("Account", {}) for n in range(60)}
    links = [(f"a{n % 60}", "PAID", f"a{(n * n + 1) % 59}", {"at": n}) for n in range(900)]
    assert blamed("parallel", nodes, links) == {}
    assert list(blamed("parallel", nodes, [*links, links[0]])) == ["paid_has_no_exact_copy"]


def test_a_relationship_that_runs_both_ways_lacks_its_reverse():
    nodes = {f"n{n}": ("Land", {}) for n in range(60)}
    links = [(f"n{n}", "BORDERS", f"n{(n + step) % 60}") for n in range(60) for step in (1, -1)]
    assert set(blamed("mutual", nodes, links[1:])["borders_runs_both_ways"]) <= {"n0", "n1"}
    assert not named("mutual", nodes, links[::2])
    dense = [(one, "BORDERS", other) for one in nodes for other in nodes if one != other]
    assert not named("mutual", nodes, dense[30:])


def test_a_label_with_a_real_share_of_a_type_is_fair():
    links = [*LINKS, *((f"l{n}", "OF", f"t{n}") for n in range(10))]
    assert blamed("end_labels", NODES, links) == {}


def test_a_rare_property_is_counted_on_its_own_rows():
    nodes = column(range(400)) | {
        f"r{n}": ("Item", {"x": 400 + n, "fee": n + 0.5 if n else "none"}) for n in range(30)
    }
    assert blamed("property_type", nodes) == {"item_fee_is_float": {"r0"}}


def test_long_texts_get_no_rule_that_cannot_be_checked():
    nodes = column([" padded", "x" * 300, *(f"A-{n}" for n in range(99))], key="name")
    shards = sharded(graph(nodes))
    assert check(shards, [each.rule for each in proposals(shards)]).complete


def test_a_rare_label_that_all_its_nodes_show_is_fair():
    assert list(blamed("end_labels", NODES, [*LINKS, ("l1", "OF", "s0")]).values()) == [{"s0"}]
    links = [*LINKS, ("l1", "OF", "s0"), ("l2", "OF", "s1")]
    assert blamed("end_labels", NODES, links) == {}


def test_a_random_graph_is_no_hierarchy_and_has_no_cardinality():
    source = random_graph(random.Random(1), nodes=400, relationships=500, labels="A", types="R", keys="")
    assert not proposals(sharded(source), "cardinality")
    assert "cycle" not in "".join(each.rule.name for each in proposals(sharded(source), "loops"))


@pytest.mark.parametrize("seed", range(3))
def test_a_long_tail_is_no_error(seed):
    rng = random.Random(seed)
    nodes = {
        f"n{n}": (
            "Firm",
            {
                "staff": int(rng.paretovariate(1.1)),
                "sales": rng.lognormvariate(10, 2.5),
                "profit": rng.gauss(9, 4),
            },
        )
        for n in range(1500)
    }
    found = blamed("value_range", nodes)
    # The very top of a power law cannot always be told from errors.
    assert len(found.pop("firm_staff_is_in_range", ())) <= 2
    assert found == {}


def test_ids_and_dates_get_no_range_that_tomorrow_breaks():
    assert set(named("value_range", NODES)) == {"book_pages_is_in_range", "loan_fee_is_in_range"}
    assert not named("value_range", column(range(300)))


def test_an_open_set_is_not_closed_but_its_misspellings_are_named():
    lands = ["Monaco"] * 30 + ["Iran"] * 60 + ["Zambia"] * 40 + ["Iraq", "Gambia", "Chile", "Manaco"]
    assert blamed("value_set", column(lands)) == {"item_x_is_not_misspelt": {"n133"}}


def test_a_trimmed_text_is_no_misspelling_of_a_commoner_padded_one():
    banks = [" Natwest"] * 40 + ["Natwest", "Rosbank"] + ["Danske Bank"] * 90 + ["Danske  Bank"]
    assert blamed("value_set", column(banks)) == {"item_x_is_not_misspelt": {"n132"}}


def test_a_code_is_no_placeholder_among_codes():
    rng = random.Random(1)
    assert blamed("placeholder", column(["NA", *(word(rng, 2).upper() for _ in range(200))])) == {}
    assert blamed("placeholder", column([-1, *(rng.randrange(-3, 90) * 2 for _ in range(200))])) == {}


def test_a_common_code_is_no_convention_for_missing_values():
    rng = random.Random(1)
    nodes = column(["NA"] * 30 + [word(rng, 2).upper() for _ in range(200)])
    assert "'NA'" not in named("text_format", nodes)["item_x_has_its_format"]


def test_several_letters_apart_is_another_value_in_an_open_set():
    zones = ["America/Monterrey"] * 900 + ["America/Montserrat", "Asia/Thimphu", "Europe/Vaduz"]
    assert blamed("value_set", column(zones)) == {}


def test_a_second_format_is_fair():
    rng = random.Random(1)
    minutes = [f"{rng.randrange(90)}'" for _ in range(990)] + [f"90'+{n}'" for n in range(10)]
    assert blamed("text_format", column(minutes)) == {}


def test_dates_as_text_and_overlapping_numbers_are_ordered():
    rng = random.Random(1)
    rows = [(year := rng.randrange(1900, 1990), year + rng.randint(1, 30)) for _ in range(200)] + [
        (1950, 1949)
    ]
    nodes = {
        f"n{at}": (
            "Term",
            {"since": f"{a}-01-01", "until": f"{b}-01-01", "low": a, "high": b, "rooms": at % 50},
        )
        for at, (a, b) in enumerate(rows)
    }
    expected = {"term_since_is_not_after_until": {"n200"}, "term_low_is_at_most_high": {"n200"}}
    assert blamed("order", nodes) == expected
    assert set(named("order", nodes)) == set(expected)


def test_a_higher_error_rate_admits_more_exceptions():
    nodes = {f"n{n}": ("Item", {"x": n} if n % 10 else {}) for n in range(300)}
    assert blamed("property_type", nodes) == {}
    assert len(blamed("property_type", nodes, max_error_rate=0.5)["item_has_x_as_integer"]) == 30


def test_many_labels_do_not_repeat_a_rule():
    rng = random.Random(1)
    nodes = {
        f"n{n}": (" ".join(f"L{rng.randrange(80)}" for _ in range(2)), {"id": f"Q{n}"}) for n in range(900)
    }
    assert sorted(named(None, nodes)) == [
        "node_has_a_label",
        "node_has_id_as_text",
        "node_id_has_its_format",
        "node_id_is_unique",
    ]


def test_names_that_need_quoting_stay_names():
    nodes = {f"n{n}": ("a`b", {"x y}": f"it's {n}", "ü": n}) for n in range(60)}
    links = [(f"n{n}", "]->(", f"n{(n - 1) // 2}") for n in range(1, 60)]
    assert len(named(None, nodes, links)) >= 7
    assert blamed(None, nodes, links) == {}


@pytest.mark.parametrize("directed", [True, False])
def test_a_known_result_is_what_the_checker_gives(directed):
    sources = [
        graph(NODES, LINKS, directed),
        graph(NODES, [*LINKS, ("t5", "UNDER", "t5"), ("l1", "OF", "l1")], directed),
    ]
    sources += [
        random_graph(random.Random(seed), 40, 12, values=(1, 2.5, "a")[seed:], directed=directed)
        for seed in range(3)
    ]
    known = 0
    for source in sources:
        shards = sharded(source, 2)
        holding = [each for each in proposals(shards) if each.known_result]
        results = check(shards, [each.rule for each in holding], CheckOptions(limit=0)).rules
        for proposal, result in zip(holding, results, strict=True):
            assert replace(result, warnings=()) == proposal.known_result, rule_text(proposal.rule)
            assert result.largest_support == proposal.known_result.largest_support
        known += len(holding)
    assert known > 50
