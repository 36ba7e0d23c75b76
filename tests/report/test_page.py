"""The report as a browser shows it."""

import json

import pytest

from gdbplug.report import overview
from gdbplug.report.rules import FINDINGS_PER_PAGE, rule_views
from gdbplug.rules.cypher import violations_query
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.reports import finding, rule_entry, run_entry

MARKUP = """</script></style><img src=x onerror=alert(1)><marquee>"'&amp;{{7*7}}<!--"""
DOCUMENT = {
    "rules": [
        rule_entry("fine", status="accepted"),
        rule_entry("guess", [finding("Lima")], status="proposed"),
        rule_entry(
            "zones",
            [*(finding(f"Shop {number}") for number in range(20)), finding("Köln", 7, "7", new=True)],
            status="accepted",
        ),
    ],
    "patterns": [{"nodes": ["Shop", "City"], "edges": [[0, 1, "IN"]], "support": 1200}],
    "placement": {"shard_sizes": [5, 4], "degree_loads": [9, 7], "cut": 2, "edges": 8},
    "runs": [run_entry(3, 44), run_entry(2, None, "gone"), run_entry(1, 11)],
}


def visible_rules(page):
    return page.locator(".rule:visible .about code").all_text_contents()


def test_it_opens_with_what_is_wrong_and_what_is_new(show):
    page = show(DOCUMENT)
    assert page.inner_text("h1") == "2 of 3 rules are broken"
    first = [" ".join(cell.split()) for cell in page.locator("#first tbody >> nth=0 >> td").all_inner_texts()]
    assert first[:3] == ["Köln new Shop id-Köln", "zone 7", '"7"']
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
    page = show(DOCUMENT)
    assert page.locator("#rule-3 tbody:visible").count() == 8
    page.fill("[name=words]", "id-shop 19")
    assert page.locator(".rule tbody:visible b").all_inner_texts() == ["Shop 19"]
    page.fill("[name=words]", "KOLN")
    assert visible_rules(page) == ["zones"]
    page.fill("[name=words]", "nowhere")
    assert page.is_visible("#no-rules")
    page.click("#first a >> nth=0")
    page.click("#rule-3 .more")
    assert page.locator("#rule-3 tbody:visible").count() == 21
    page.click("label:has([value=holds])")
    assert (visible_rules(page), page.inner_text("output")) == (["fine"], "1 of 3")
    page.click("label:has([value=new])")
    assert page.locator(".rule tbody:visible b").all_inner_texts() == ["Köln"]
    page.click("label:has([value=broken])")
    page.select_option("[name=status]", "proposed")
    assert visible_rules(page) == ["guess"]


def test_markup_stays_text_and_the_query_is_copied_exactly(show):
    text = f"MATCH (s:`{MARKUP}`)-[:`{MARKUP}`]->(c) REQUIRE s.`{MARKUP}` = {json.dumps(MARKUP)}"
    marked = finding(MARKUP, MARKUP, [MARKUP], MARKUP, MARKUP, note=MARKUP, id=MARKUP)
    entry = rule_entry(f"`{MARKUP}`", [marked], text, warnings=[MARKUP], dismissed=[marked])
    document = {
        "rules": [entry],
        "patterns": [{"nodes": [MARKUP, None], "edges": [[0, 1, MARKUP], [1, 1, None]], "support": 1}],
        "runs": [run_entry(2, None, MARKUP), run_entry(1, 0)],
    }
    page = show(document, MARKUP, permissions=["clipboard-read", "clipboard-write"])
    assert (page.locator("img, marquee").count(), page.locator("script, style").count()) == (0, 2)
    assert page.locator(".source, #first b, #first .key, .about code").all_text_contents() == [MARKUP] * 4
    assert json.loads(page.inner_text("#first .found")) == MARKUP
    assert MARKUP in page.inner_text("[role=alert]")
    page.click(".rule .copy")
    page.wait_for_selector("text=Copied")
    assert page.evaluate("navigator.clipboard.readText()") == violations_query(parse_rule(entry["text"]))


def test_it_fits_a_phone_and_reads_without_scripts(show):
    document = DOCUMENT | {"rules": [rule_entry("long" * 30, [finding("x" * 200, "y" * 200)])]}
    page = show(document, viewport={"width": 360, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert show(DOCUMENT, java_script_enabled=False).locator("#rule-3 tbody:visible").count() == 21


def test_a_thousand_rules(show):
    findings = [finding(f"Shop {number}") for number in range(30)]
    template = rule_entry("rule", findings)
    page = show({"rules": [template | {"name": f"rule_{number}_"} for number in range(1000)]})
    assert page.locator(".rule").count() == 1000
    assert page.locator(".rule tbody").count() == FINDINGS_PER_PAGE
    assert "shows and searches the first 5;" in page.inner_text("#rule-1")
    page.fill("[name=words]", "rule_777_")
    assert visible_rules(page) == ["rule_777_"]


def test_an_empty_document(show):
    assert show({}).inner_text("h1") == "No rules yet"


@pytest.mark.parametrize(
    ("changes", "headline"),
    [
        ({}, "All 2 rules hold"),
        ({"complete": False, "stopped_by": "time ran out"}, "1 of 2 rules could not be finished"),
        ({"matches": 0, "warnings": ["no label Shpo"]}, "1 of 2 rules matched nothing"),
        ({"violations": None, "finding_count": None}, "1 of 2 rules not checked yet"),
        ({"violations": 9, "finding_count": 3}, "1 of 2 rules is broken"),
        ({"violations": 9, "finding_count": 3, "status": "proposed"}, "1 of 2 rules has exceptions"),
        ({"violations": 2, "finding_count": 1, "dismissed": [finding("a")]}, "No open findings"),
    ],
)
def test_the_headline_never_hides_a_doubt(changes, headline):
    assert overview.verdict(rule_views([rule_entry("a"), rule_entry("b") | changes])).headline == headline
