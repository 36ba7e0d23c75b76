from contextlib import ExitStack

import pytest

from gdbplug.database.annotations.finding_store import list_findings
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.annotations.rule_store import add_rules, list_rules
from gdbplug.rules.syntax.parser import parse_rules
from gdbplug.service.http_server import listen, serving
from gdbplug.sources.origin import open_origin
from gdbplug.web.review import Review
from gdbplug.web.routes import MOST_BYTES, create_app
from tests.report.conftest import browser  # noqa: F401
from tests.support.cli import gdbplug
from tests.support.repairs import contents, damaged, load
from tests.support.suspects import RULES

MARKUP = "</td><img src=x onerror=alert(1)><script>alert('\"')</script>{{7*7}}"
HOST = "127.0.0.1:1234"


@pytest.fixture
def db(database):
    return database


@pytest.fixture
def open_page(db, browser):  # noqa: F811
    """The test fails if the page raises an error, opens an alert or asks another address for anything."""
    complaints = []
    with ExitStack() as stack:

        def opened():
            listener = stack.enter_context(listen("127.0.0.1", 0))
            review = Review(stack.enter_context(open_origin(db)), AnnotationOptions(findings_per_rule=20))
            app = create_app(review, "neo4j", f"127.0.0.1:{listener.getsockname()[1]}", "secret")
            address = stack.enter_context(serving(app, listener, MOST_BYTES)) + "/secret/"
            page = stack.enter_context(
                browser.new_context(viewport={"width": 1360, "height": 860})
            ).new_page()
            page.on("pageerror", complaints.append)
            page.on("dialog", complaints.append)
            page.on(
                "request", lambda request: request.url.startswith(address) or complaints.append(request.url)
            )
            page.goto(address)
            return settled(page)

        yield opened
    assert not complaints


def settled(page):
    page.wait_for_selector("body[aria-busy=false], dialog[open]")
    return page


def press(page, *keys):
    for key in keys:
        was_asking = page.is_visible("dialog")
        page.keyboard.press(key)
        if was_asking:
            page.wait_for_selector("dialog", state="hidden")
        settled(page)


def search(page, words):
    page.fill("[name=words]", words)
    press(settled(page), "Escape")


def test_a_review_by_keyboard_from_opening_to_undo(db, open_page):
    nodes, links = damaged(0, errors=8)
    nodes["s20"][1].update(name=MARKUP, sort=MARKUP)
    nodes["s21"][1].update(sort="markt")
    nodes["s22"][1].update(owner="N/A")
    load(db, nodes, links)
    add_rules(db, RULES)
    db.write("MATCH (rule:GdbplugRule) SET rule.status = 'proposed'")
    before, page = contents(db), open_page()
    assert page.inner_text("#range") == "1–12 of 12"
    for _ in range(12):
        assert page.locator("#detail .colour-wrong, #detail path[stroke-dasharray]").count()
        press(page, "j")

    press(page, "2", "*", "a")
    search(page, "owners")
    press(page, "r", "Enter", "1")
    assert [rule.name for rule in list_rules(db) if rule.status != "accepted"] == ["owners"]
    assert page.inner_text("#range") == "1–11 of 11"

    search(page, "markt")
    press(page, "d")
    page.keyboard.type("it's <b>fine</b>")
    press(page, "Enter")
    assert [each.note for each in list_findings(db, ["dismissed"])[0]] == ["it's <b>fine</b>"]

    search(page, "onerror")
    assert MARKUP in page.inner_text("#list")
    assert '"market"' in page.inner_text(".peers")
    for text, is_refused in (("kiosk", True), ("1 OR true", True), ("'kiosk'", False)):
        page.fill(".correction input", text)
        press(page, "Enter")
        assert ("is no value" in page.inner_text("#status")) or not is_refused
        assert page.is_checked(".pick") != is_refused
    search(page, "")
    press(page, "*", "p")
    assert page.inner_text("#question") == "Apply 9 repairs to the graph?"
    assert "SET n.`sort` = 'kiosk'" in page.text_content("dialog pre")
    press(page, "Escape")
    assert contents(db) == before

    press(page, "p", "Enter")
    assert page.inner_text("#list") == "No suspects."
    assert db.read("MATCH (s {name: $name}) RETURN s.sort AS sort", name=MARKUP) == [{"sort": "kiosk"}]
    press(page, "u", "Enter")
    assert "Undid 9 repairs" in page.inner_text("#status")
    assert contents(db) == before


def test_ten_thousand_suspects_come_a_page_at_a_time(db, open_page):
    db.write("UNWIND range(1, 10000) AS n CREATE (:P {name: 'p' + n + '.', v: 0})")
    add_rules(db, parse_rules("RULE one MATCH (p:P) REQUIRE p.v = 1"))
    page = open_page()

    press(page, "ArrowRight", "*")
    assert (page.inner_text("#range"), page.inner_text("#picked")) == ("51–100 of 10,000", "10,000 picked")
    assert page.locator("#list tbody tr").count() == 50
    search(page, "p9999.")
    assert (page.inner_text("#range"), page.inner_text("#picked")) == ("1–1 of 1", "1 picked")


def test_only_the_page_of_this_start_is_answered(db):
    db.write("CREATE (:P {v: 0})")
    add_rules(db, parse_rules("RULE one MATCH (p:P) REQUIRE p.v = 1"))
    with open_origin(db) as origin:
        client = create_app(Review(origin, AnnotationOptions()), "neo4j", HOST, "secret").test_client()

        def post(path, headers=(), **asked):
            given = {"Host": HOST, "Origin": f"http://{HOST}", **dict(headers)}
            return client.post(path, json=asked, headers={name: it for name, it in given.items() if it})

        ticket = post("/secret/plan", keys=post("/secret/suspects").json["keys"]).json["ticket"]
        others = [{"Origin": it} for it in (None, "null", "http://127.0.0.1:1235", "http://example.org")]
        for headers in (*others, {"Host": "example.org:1234"}):
            assert post("/secret/apply", headers, key=ticket).status_code == 403
        for path in ("/apply", "/other/apply", "/sécret/apply"):
            assert post(path, key=ticket).status_code == 403
        paths = ("/", "/secret/", "/secret/apply")
        assert [client.get(path, headers={"Host": HOST}).status_code for path in paths] == [403, 200, 405]
        assert post("/secret/apply", key="another").status_code == 400
        assert post("/secret/plan", keys=7).status_code == 400
        assert db.read("MATCH (p:P) RETURN p.v AS v") == [{"v": 0}]

        assert post("/secret/apply", key=ticket).json["made"] == 1
        assert post("/secret/apply", key=ticket).status_code == 400


def test_without_rules_it_says_where_to_start(db, neo4j_server):
    result = gdbplug("review", env=neo4j_server.env)

    assert result.exit_code == 2
    assert "gdbplug run" in result.stderr
