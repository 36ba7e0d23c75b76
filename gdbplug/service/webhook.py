"""Delivers queued alerts to a webhook, in order and at least once."""

import base64
import http.client
import json
import logging
import re
import urllib.error
import urllib.request
from typing import Any
from urllib.parse import unquote, urlsplit

from gdbplug.database.annotations.outbox import Alert, claim_alert, count_alerts, delete_alert, postpone_alert
from gdbplug.database.connection import Database
from gdbplug.service.logs import log

TIMEOUT_SECONDS = 10
LONGEST_PAUSE_SECONDS = 300
_LINES_EACH = 4
_LINE_LENGTH = 180
_LONGEST_TEXT = 1_900  # Discord refuses more than 2,000 characters


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirected POST would arrive as a GET without its body, and count as delivered."""

    def redirect_request(self, *_: Any) -> None:
        return None


class Webhook:
    def __init__(self, address: str, database_name: str) -> None:
        parts = urlsplit(address)
        self._address = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        self._headers = {"Content-Type": "application/json", "User-Agent": "gdbplug"}
        if parts.username is not None:
            login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self._headers["Authorization"] = "Basic " + base64.b64encode(login.encode()).decode()
        self._database_name = database_name
        self._opener = urllib.request.build_opener(_NoRedirects)

    def deliver_next(self, database: Database) -> bool:
        """Tries the oldest alert if it is due. Returns whether one was delivered."""
        alert = claim_alert(database, 1.5 * TIMEOUT_SECONDS) if count_alerts(database) else None
        if alert is None:
            return False
        failure = self._post(alert)
        if failure is None:
            delete_alert(database, alert)
            log("alert_delivered", alert=alert.id, run=alert.event["run"])
            return True
        pause = min(2 ** min(alert.attempts - 1, 10), LONGEST_PAUSE_SECONDS)
        postpone_alert(database, alert, pause)
        log(
            "alert_failed",
            logging.WARNING,
            alert=alert.id,
            attempt=alert.attempts,
            error=failure,
            retry_in=pause,
        )
        return False

    def _post(self, alert: Alert) -> str | None:
        """Returns why it failed, in words that never hold the address."""
        body = json.dumps(alert_body(alert, self._database_name)).encode()
        request = urllib.request.Request(self._address, body, {**self._headers, "Idempotency-Key": alert.id})
        try:
            self._opener.open(request, timeout=TIMEOUT_SECONDS).close()
        except urllib.error.HTTPError as error:
            error.close()
            return f"HTTP {error.code}"
        except (OSError, http.client.HTTPException, ValueError) as error:
            cause = getattr(error, "reason", error)
            return getattr(cause, "strerror", None) or type(cause).__name__
        return None


def alert_body(alert: Alert, database_name: str) -> dict[str, Any]:
    """Slack, Mattermost and Rocket.Chat read `text`; Discord reads `content`. The rest is for programs."""
    event = alert.event
    counts = f"{event['opened_count']:,} opened, {event['resolved_count']:,} resolved"
    lines = [f"gdbplug findings in {_inert(database_name)}: {counts}."]
    for change in ("opened", "resolved"):
        shown = event[change][:_LINES_EACH]
        lines += [f"{change.title()}: {_inert(each['rule'] + ': ' + each['summary'])}" for each in shown]
        if event[f"{change}_count"] > len(shown):
            lines.append(f"{event[f'{change}_count'] - len(shown):,} more {change}.")
    lines += [
        f"{_inert(each['rule'])} went from {each['before']:,} to {each['findings']:,} findings."
        for each in event["recounted"][:_LINES_EACH]
    ]
    text = "\n".join(lines)[:_LONGEST_TEXT]
    return {
        "text": text,
        "content": text,
        "allowed_mentions": {"parse": []},
        "format": 1,
        "id": alert.id,
        "database": database_name,
        **event,
    }


def _inert(text: str) -> str:
    """Users' data on one line, as code, where no chat tool sees a mention, a link or markup in it."""
    line = re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text)
    line = line if len(line) <= _LINE_LENGTH else line[: _LINE_LENGTH - 1] + "…"
    return "`" + line.translate({ord("`"): "'", ord("<"): "‹", ord("@"): "@\u200b"}) + "`"
