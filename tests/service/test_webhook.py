from gdbplug.database.annotations.outbox import Alert, claim_alert, count_alerts
from gdbplug.database.annotations.running_services import announce_service
from gdbplug.service.webhook import Webhook, alert_body
from tests.support.annotated import SAME_COUNTRY, change, checked, populate
from tests.support.service import receiver


def test_users_text_stays_text_and_fits_every_chat_tool():
    finding = {"rule": "r", "summary": "` <!channel> @everyone\n# big " + "x" * 999}
    event = {"opened": [finding] * 20, "opened_count": 500, "resolved": [finding] * 20, "resolved_count": 20}
    body = alert_body(Alert("a", {**event, "recounted": []}, 1), "here")
    assert body["text"] == body["content"] and len(body["text"]) <= 2000
    assert not any(markup in body["text"] for markup in ("<!", "@everyone", "\n#"))
    assert all(line.count("`") in (0, 2) for line in body["text"].split("\n"))
    assert "496 more opened" in body["text"] and body["opened"][0] == finding


def test_only_changes_under_accepted_rules_alert_even_past_the_bound(database):
    populate(database)
    announce_service(database, "a service", {}, webhook=True, seconds=60)
    change(database, "p0", country="elsewhere")
    checked(database, [SAME_COUNTRY])
    assert count_alerts(database) == 0

    for name in ("p1", "p2", "p2"):
        change(database, name, age=1)
        checked(database, findings_per_rule=1)
    with receiver() as hook:
        webhook = Webhook(hook.address.replace("//", "//me:pass%20word@"), "here")
        assert [webhook.deliver_next(database) for _ in range(3)] == [True, True, False]
    assert hook.bodies[1]["recounted"] == [{"rule": "adults", "before": 1, "findings": 2}]
    assert hook.requests[0]["Authorization"] == "Basic bWU6cGFzcyB3b3Jk"


def test_a_claimed_alert_holds_back_later_ones(database):
    populate(database)
    announce_service(database, "a service", {}, webhook=True, seconds=60)
    for name in ("p1", "p2"):
        change(database, name, age=1)
        checked(database)
    assert claim_alert(database, 60).event["run"] == 1
    assert claim_alert(database, 60) is None
