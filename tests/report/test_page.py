"""The report as a browser shows it."""

import json
from dataclasses import replace

import pytest

from gdbplug.gspan.results import Pattern
from gdbplug.report import overview
from gdbplug.report.content import Report
from gdbplug.report.rules import FINDINGS_PER_PAGE, rule_views
from gdbplug.rules.cypher import violations_query
from tests.support.reports import checked_rule, finding, stored_rule, stored_run, with_suspects

MARKUP = """</script></style><img src=x onerror=alert(1)><marquee>"'&amp;{{7*7}}<!--"""
UNKNOWN = "1 of 2 rules named something that the graph lacks"
REPORT = Report(
    [
        checked_rule("fine", status="accepted"),
        checked_rule("guess", [finding("Lima")], status="proposed"),
        checked_rule(
            "zones",
            [*(finding(f"Shop {number}") for number in range(20)), finding("Köln", 7, "7", new=True)],
            status="accepted",
        ),
    ],
    [Pattern(("Shop", "City"), ((0, 1, "IN"),), 1200)],
    {"shard_sizes": [5, 4], "degree_loads": [9, 7], "cut": 2, "edges": 8},
    [stored_run(3, 44), stored_run(2, None, "gone"), stored_run(1, 11)],
)
REPORT = with_suspects(REPORT)


def visible_rules(page):
    return page.locator(".rule:visible .about code").all_text_contents()


def test_it_opens_with_what_is_wrong_and_what_is_new(show):
    page = show(REPORT)
    assert page.inner_text("h1") == "22 suspects 2 of 3 rules are broken"
    cells = page.locator("#suspects tbody tr >> nth=0 >> td").all_inner_texts()
    assert [" ".join(cell.split()) for cell in cells] == [
        "Köln new Shop id-Köln",
        "zone 7",
        '"7"',
        "A Shop has the same zone as the City it is in.",
        "0.90",
    ]
    page.click("#rule-3 > summary")
    assert visible_rules(page) == ["zones", "guess", "fine"]
    assert page.locator("#rule-3 summary.row > span").all_inner_texts()[1:] == ["21", "40", "70.4%"]
    assert page.locator("#rule-3 svg text").all_text_contents() == ["s:Shop", "zone", "c:City", "zone", "IN"]
    assert [bar.get_attribute("style") for bar in page.locator(".bars span").all()] == [
        "height:25.0%",
        "height:100%",
        "height:100.0%",
    ]
    assert "Support 1,200" in page.inner_text("#patterns")
    assert "2 of 8 edges (25%)" in page.inner_text("#shards")


def test_searching_and_filtering(show):
    page = show(REPORT)
    page.click("#rule-3 > summary")
    assert page.locator("#rule-3 tbody:visible").count() == 8
    page.fill("#filters [name=words]", "id-shop 19")
    assert page.locator(".rule tbody:visible b").all_inner_texts() == ["Shop 19"]
    page.fill("#filters [name=words]", "KOLN")
    assert visible_rules(page) == ["zones"]
    page.fill("#filters [name=words]", "nowhere")
    assert page.is_visible("#no-rules")
    page.click("#suspects a >> nth=0")
    page.click("#rule-3 .more")
    assert page.locator("#rule-3 tbody:visible").count() == 21
    page.click("#filters label:has([value=holds])")
    assert (visible_rules(page), page.inner_text("#filters output")) == (["fine"], "1 of 3")
    page.click("#filters label:has([value=new])")
    assert page.locator(".rule tbody:visible b").all_inner_texts() == ["Köln"]
    page.click("#filters label:has([value=broken])")
    page.select_option("[name=status]", "proposed")
    assert visible_rules(page) == ["guess"]


def test_markup_stays_text_and_the_query_is_copied_exactly(show):
    text = f"MATCH (s:`{MARKUP}`)-[:`{MARKUP}`]->(c) REQUIRE s.`{MARKUP}` = {json.dumps(MARKUP)}"
    marked = finding(MARKUP, MARKUP, [MARKUP], MARKUP, MARKUP, note=MARKUP, id=MARKUP)
    entry = replace(checked_rule(f"`{MARKUP}`", [marked], text, warnings=(MARKUP,)), dismissed=[marked])
    pattern = Pattern((MARKUP, None), ((0, 1, MARKUP), (1, 1, None)), 1)
    report = Report([entry], [pattern], runs=[stored_run(2, None, MARKUP), stored_run(1, 0)])
    page = show(with_suspects(report), MARKUP, permissions=["clipboard-read", "clipboard-write"])
    assert (page.locator("img, marquee").count(), page.locator("script, style").count()) == (0, 2)
    assert (
        page.locator(".source, #suspects b, #suspects .key, .about small code").all_text_contents()
        == [MARKUP] * 4
    )
    assert json.loads(page.inner_text("#suspects .found")) == MARKUP
    assert MARKUP in page.inner_text("[role=alert]")
    page.click("#suspects a")
    page.click(".rule .copy")
    page.wait_for_selector("text=Copied")
    assert page.evaluate("navigator.clipboard.readText()") == violations_query(entry.rule)


def test_it_fits_a_phone_and_reads_without_scripts(show):
    report = with_suspects(
        replace(REPORT, rules=[checked_rule("long" * 30, [finding("x" * 200, "y" * 200)])])
    )
    page = show(report, viewport={"width": 360, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    many = Report([checked_rule("zones", [finding(f"Shop {number}") for number in range(40)])])
    plain = show(with_suspects(many), java_script_enabled=False)
    plain.click("#rule-1 > summary")
    assert plain.locator("#suspects tbody tr:visible, #rule-1 tbody:visible").count() == 80


def test_many_suspects_are_shown_a_few_at_a_time_and_all_are_searched(show):
    findings = [finding(f"Shop {number}", value=number % 100 or None) for number in range(600)]
    page = show(with_suspects(Report([checked_rule("zones", findings)])))
    shown = page.locator("#suspects tbody tr:not([hidden]) b")

    assert shown.count() == 25
    page.click("#suspects .more")
    assert shown.count() == 225
    page.click("#suspects label:has([value=missing_value])")
    assert shown.all_inner_texts() == [f"Shop {number}" for number in range(0, 600, 100)]
    page.keyboard.press("/")
    page.keyboard.type("shop 50")
    assert (shown.all_inner_texts(), page.inner_text("#suspects output")) == (["Shop 500"], "1 of 600")


def test_many_rules_that_hold_fold_into_a_schema_and_can_still_be_found(show):
    holding = [
        checked_rule(f"has_p{n}", text=f"MATCH (s:Shop) REQUIRE s.p{n} IS NOT NULL") for n in range(13)
    ]
    page = show(Report([*holding, checked_rule("zones", [finding("Lima")])]))

    assert visible_rules(page) == ["zones"]
    assert " ".join(page.inner_text(".subject > summary").split()) == (
        "Shop Always has p0, p1, p2, p3, p4, p5, p6, p7 +5 13 rules"
    )
    page.fill("#filters [name=words]", "has_p12")
    assert visible_rules(page) == ["has_p12"]


def test_a_thousand_rules(show):
    findings = [finding(f"Shop {number}") for number in range(30)]
    template = checked_rule("rule", findings)
    page = show(
        Report([replace(template, rule=replace(template.rule, name=f"rule_{n}_")) for n in range(1000)])
    )
    assert page.locator(".rule").count() == 1000
    assert page.locator(".rule tbody").count() == FINDINGS_PER_PAGE
    assert "shows and searches the first 5;" in page.inner_text("#rule-1")
    page.fill("#filters [name=words]", "rule_777_")
    assert visible_rules(page) == ["rule_777_"]


def test_an_empty_report(show):
    assert show(Report()).inner_text("h1") == "No rules yet"


@pytest.mark.parametrize(
    ("other", "headline"),
    [
        (checked_rule("b"), "All 2 rules hold"),
        (checked_rule("b", stopped_by="time ran out"), "1 of 2 rules could not be finished"),
        (checked_rule("b", matches=0, warnings=("no label Shpo",)), "1 of 2 rules matched nothing"),
        (checked_rule("b", violations=9, finding_count=3), "1 of 2 rules is broken"),
        (checked_rule("b", violations=9, finding_count=3, status="proposed"), "1 of 2 rules has exceptions"),
        (checked_rule("b", unknown_names=("property emial",)), UNKNOWN),
        (stored_rule("b", 0, 0, unknown_names=("label Shpo",)), UNKNOWN),
        (stored_rule("b", 0, 0), "All 2 rules hold"),
        (stored_rule("b", None, None), "1 of 2 rules not checked yet"),
        (stored_rule("b", 9, 3, [finding("a")]), "1 of 2 rules is broken"),
        (stored_rule("b", 2, 1, [finding("a")]), "No open findings"),
    ],
)
def test_the_headline_never_hides_a_doubt(other, headline):
    assert overview.headline(rule_views([checked_rule("a"), other])).text == headline
