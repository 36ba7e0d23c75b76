import time
from email.utils import formatdate

import pytest

from gdbplug.database.annotations.outbox import Alert, claim_alert, count_alerts
from gdbplug.database.annotations.running_services import announce_service
from gdbplug.service import webhook as delivery
from gdbplug.service.alert_bodies import WebhookFormat, alert_body, formats_for
from gdbplug.service.webhook import Webhook, retry_after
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


def queue_alerts(database, count):
    populate(database)
    announce_service(database, "a service", {}, webhook=True, seconds=60)
    for number in range(count):
        change(database, f"p{number}", age=1)
        checked(database)


def test_a_claimed_alert_holds_back_later_ones(database):
    queue_alerts(database, 2)
    assert claim_alert(database, 60).event["run"] == 1
    assert claim_alert(database, 60) is None


@pytest.mark.parametrize(
    ("address", "formats"),
    [
        ("hooks.slack.com/services/T0/B0/x", "slack"),
        ("discord.com/api/webhooks/1/x?wait=true", "discord"),
        ("canary.discordapp.com/api/webhooks/1/x/slack", "slack"),
        ("CHAT.googleapis.com:443/v1/spaces/A/messages?key=k", "google-chat"),
        ("firm.webhook.office.com/webhookb2/x", "teams"),
        ("prod-1.westus.logic.azure.com/workflows/x", "json teams"),
        ("a.b.environment.api.powerplatform.com/powerautomate/x", "json teams"),
        ("hooks.slack.com.example.org/services/x", "json"),
        ("example.org/a.webhook.office.com/x", "json"),
    ],
)
def test_the_address_chooses_the_body(address, formats):
    assert " ".join(formats_for(f"https://{address}")) == formats


def test_each_chat_tool_gets_its_own_fields_and_no_other(database):
    queue_alerts(database, 4)
    with receiver() as hook:
        for chosen in ("slack", "google-chat", "discord", "teams"):
            assert Webhook(hook.address, "here", WebhookFormat(chosen)).deliver_next(database)
    fields = [["text"], ["text"], ["content", "allowed_mentions"], ["type", "attachments"]]
    assert list(map(list, hook.bodies)) == fields
    assert all(f"p{number}" in str(body) for number, body in enumerate(hook.bodies))
    (attachment,) = hook.bodies[3]["attachments"]
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert attachment["content"]["type"] == "AdaptiveCard"
    assert [block["inlines"][0]["type"] for block in attachment["content"]["body"]] == ["TextRun"] * 2


def test_retry_after_is_honoured_and_holds_later_alerts_back(database):
    queue_alerts(database, 2)
    with receiver() as hook:
        hook.statuses, hook.headers = [429], {"Retry-After": "65"}
        assert [Webhook(hook.address, "here").deliver_next(database) for _ in range(2)] == [False, False]
    (row,) = database.read("MATCH (a:GdbplugAlert {run: 1}) RETURN a.dueAt.epochSeconds AS due")
    assert len(hook.requests) == 1 and row["due"] - time.time() == pytest.approx(65, abs=5)
    assert retry_after(formatdate(time.time() + 100, usegmt=True)) == pytest.approx(100, abs=2)
    headers = ("1.2", None, "soon", "-5", "nan", "9" * 9, "Mon, 01 Jan 2001 00:00:00 GMT")
    assert list(map(retry_after, headers)) == [2, 0, 0, 0, 0, 86_400, 0]


def test_a_refused_alert_blocks_none_behind_it(database, monkeypatch):
    queue_alerts(database, 4)
    monkeypatch.setattr(delivery, "MOST_REFUSALS", 2)
    with receiver() as hook:
        webhook = Webhook(hook.address, "here")

        def deliver(statuses, pause):
            hook.statuses = statuses
            for _ in statuses.copy():
                assert webhook.deliver_next(database)
                database.write(
                    "MATCH (a:GdbplugAlert {refused: true}) SET a.dueAt = datetime() + duration($pause)",
                    pause=pause,
                )

        database.write("MATCH (a:GdbplugAlert) SET a.attempts = 100")  # as after a long outage
        deliver([400, 403, 404, 200], "PT1H")
        assert ([body["run"] for body in hook.bodies], count_alerts(database)) == ([4], 3)
        database.write("MATCH (a:GdbplugAlert) SET a.dueAt = datetime()")
        deliver([200, 200, 404], "PT0S")
    assert ([body["run"] for body in hook.bodies], count_alerts(database)) == ([4, 1, 2], 0)
