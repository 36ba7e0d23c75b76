"""Delivers queued alerts to a webhook, in order and at least once."""

import base64
import email.utils
import http.client
import json
import logging
import math
import re
import time
import urllib.error
import urllib.request
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from gdbplug.database.annotations.outbox import Alert, claim_alert, count_alerts, delete_alert, postpone_alert
from gdbplug.database.connection import Database
from gdbplug.service.alert_bodies import WebhookFormat, alert_body, formats_for
from gdbplug.service.logs import log

TIMEOUT_SECONDS = 10
LONGEST_PAUSE_SECONDS = 300
# A wrong login, address or format can be put right, so a refused alert is tried for about two days.
LONGEST_PAUSE_AFTER_REFUSAL = 3_600
MOST_REFUSALS = 60
_LONGEST_RETRY_AFTER = 86_400
_TRY_LATER = (408, 425, 429)


class _Failure(NamedTuple):
    reason: str  # in words that never hold the address
    status: int = 0
    retry_after: int = 0

    @property
    def refused(self) -> bool:
        """The receiver works, and does not want this."""
        return 400 <= self.status < 500 and self.status not in _TRY_LATER and not self.retry_after


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirected POST would arrive as a GET without its body, and count as delivered."""

    def redirect_request(self, *_: Any) -> None:
        return None


class Webhook:
    def __init__(self, address: str, database_name: str, chosen: WebhookFormat | None = None) -> None:
        self._formats = (chosen,) if chosen else formats_for(address)
        parts = urlsplit(address)
        self._address = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        self._headers = {"Content-Type": "application/json", "User-Agent": "gdbplug"}
        if parts.username is not None:
            login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self._headers["Authorization"] = "Basic " + base64.b64encode(login.encode()).decode()
        self._database_name = database_name
        self._opener = urllib.request.build_opener(_NoRedirects)

    def deliver_next(self, database: Database) -> bool:
        """Tries the alert whose turn it is. Returns whether another may be tried at once."""
        alert = claim_alert(database, 1.5 * TIMEOUT_SECONDS) if count_alerts(database) else None
        if alert is None:
            return False
        failure = self._post(alert)
        if failure is None:
            delete_alert(database, alert)
            log("alert_delivered", alert=alert.id, run=alert.event["run"])
            return True
        attempts = alert.attempts if alert.refused or not failure.refused else 1
        if failure.refused and attempts >= MOST_REFUSALS:
            delete_alert(database, alert)
            log("alert_dropped", logging.ERROR, alert=alert.id, run=alert.event["run"], error=failure.reason)
            return True
        longest = LONGEST_PAUSE_AFTER_REFUSAL if failure.refused else LONGEST_PAUSE_SECONDS
        pause = max(min(2 ** min(attempts - 1, 20), longest), failure.retry_after)
        postpone_alert(database, alert, pause, failure.refused)
        log(
            "alert_failed",
            logging.WARNING,
            alert=alert.id,
            attempt=alert.attempts,
            error=failure.reason,
            retry_in=pause,
        )
        return failure.refused

    def _post(self, alert: Alert) -> _Failure | None:
        body: dict[str, Any] = {}
        for each in self._formats:
            body |= alert_body(alert, self._database_name, each)
        headers = {**self._headers, "Idempotency-Key": alert.id}
        request = urllib.request.Request(self._address, json.dumps(body).encode(), headers)
        try:
            self._opener.open(request, timeout=TIMEOUT_SECONDS).close()
        except urllib.error.HTTPError as error:
            error.close()
            return _Failure(f"HTTP {error.code}", error.code, retry_after(error.headers["Retry-After"]))
        except (OSError, http.client.HTTPException, ValueError) as error:
            cause = getattr(error, "reason", error)
            return _Failure(getattr(cause, "strerror", None) or type(cause).__name__)
        return None


def retry_after(header: str | None) -> int:
    """The seconds that a Retry-After header asks for, as a number or as a date. 0 if it says neither."""
    text = (header or "").strip()
    if re.fullmatch(r"\d{1,12}(\.\d+)?", text):
        seconds = float(text)
    elif date := email.utils.parsedate_tz(text):
        try:
            seconds = email.utils.mktime_tz(date) - time.time()
        except (ValueError, OverflowError):
            return 0
    else:
        return 0
    return min(max(0, math.ceil(seconds)), _LONGEST_RETRY_AFTER)
