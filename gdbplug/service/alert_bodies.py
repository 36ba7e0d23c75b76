"""An alert as the JSON that each receiver documents."""

import re
from collections.abc import Callable
from enum import StrEnum
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from gdbplug.wording import counted

if TYPE_CHECKING:
    from gdbplug.database.annotations.outbox import Alert

_LINES_EACH = 4
_LINE_LENGTH = 180
_LONGEST_TEXT = 1_900  # Discord refuses more than 2,000 characters


class WebhookFormat(StrEnum):
    JSON = "json"
    SLACK = "slack"
    DISCORD = "discord"
    TEAMS = "teams"
    GOOGLE_CHAT = "google-chat"


_BY_ADDRESS = (
    (r"hooks\.slack(-gov)?\.com/services/.*", (WebhookFormat.SLACK,)),
    (r"(\w+\.)?discord(app)?\.com/api/.*/slack/?", (WebhookFormat.SLACK,)),
    (r"(\w+\.)?discord(app)?\.com/api/.*", (WebhookFormat.DISCORD,)),
    (r"chat\.googleapis\.com/.*", (WebhookFormat.GOOGLE_CHAT,)),
    (r"[\w.-]+\.webhook\.office\.com/.*", (WebhookFormat.TEAMS,)),
    # Teams' workflows have the same addresses as flows of any other kind, which read our own fields.
    (r"[\w.-]+\.(logic\.azure|powerplatform)\.com/.*", (WebhookFormat.JSON, WebhookFormat.TEAMS)),
)


def formats_for(address: str) -> tuple[WebhookFormat, ...]:
    """Those whose fields the body should have."""
    parts = urlsplit(address)
    place = f"{parts.hostname}{parts.path}"
    return next(
        (found for pattern, found in _BY_ADDRESS if re.fullmatch(pattern, place)), (WebhookFormat.JSON,)
    )


def alert_body(
    alert: "Alert", database_name: str, chosen: WebhookFormat = WebhookFormat.JSON
) -> dict[str, Any]:
    if chosen is WebhookFormat.TEAMS:
        return _adaptive_card(_lines(alert.event, database_name, _one_line))
    text = "\n".join(_lines(alert.event, database_name, _as_code))[:_LONGEST_TEXT]
    for_discord = {"content": text, "allowed_mentions": {"parse": []}}
    if chosen is WebhookFormat.JSON:
        ours = {"format": 1, "id": alert.id, "database": database_name, **alert.event}
        return {"text": text, **for_discord, **ours}
    return for_discord if chosen is WebhookFormat.DISCORD else {"text": text}


def _lines(event: dict[str, Any], database_name: str, quoted: Callable[[str], str]) -> list[str]:
    if restored := event.get("restored"):
        what = f"{counted(restored['rules'], 'rule')} and {counted(restored['dismissals'], 'dismissal')}"
        return [f"gdbplug's annotations in {quoted(database_name)} were deleted. Restored {what}."]
    counts = f"{event['opened_count']:,} opened, {event['resolved_count']:,} resolved"
    lines = [f"gdbplug findings in {quoted(database_name)}: {counts}."]
    for change in ("opened", "resolved"):
        shown = event[change][:_LINES_EACH]
        lines += [f"{change.title()}: {quoted(each['rule'] + ': ' + each['summary'])}" for each in shown]
        if event[f"{change}_count"] > len(shown):
            lines.append(f"{event[f'{change}_count'] - len(shown):,} more {change}.")
    return lines + [
        f"{quoted(each['rule'])} went from {each['before']:,} to {each['findings']:,} findings."
        for each in event["recounted"][:_LINES_EACH]
    ]


def _adaptive_card(lines: list[str]) -> dict[str, Any]:
    """A TextRun is never read as Markdown, as a TextBlock would be."""
    runs = [{"type": "TextRun", "text": line} for line in lines]
    runs[0]["weight"] = "Bolder"
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "RichTextBlock", "inlines": [run]} for run in runs],
    }
    attachment = {
        "contentType": "application/vnd.microsoft.card.adaptive",
        "contentUrl": None,
        "content": card,
    }
    return {"type": "message", "attachments": [attachment]}


def _one_line(text: str) -> str:
    """Users' data, in which no chat tool sees a mention."""
    line = re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text)
    line = line if len(line) <= _LINE_LENGTH else line[: _LINE_LENGTH - 1] + "…"
    return line.translate({ord("<"): "‹", ord("@"): "@\u200b"})


def _as_code(text: str) -> str:
    """In code, none sees a link or markup either."""
    return "`" + _one_line(text).replace("`", "'") + "`"
