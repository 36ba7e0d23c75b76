"""Phrases that the terminal and the report share."""

import re

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """
    >>> counted(1, "rule"), counted(1200, "match", "matches")
    ('1 rule', '1,200 matches')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def percent(share: float | None) -> str:
    """Rounded down, so that only a rule without exceptions shows 100%.

    >>> percent(1), percent(0.99999), percent(0.29)
    ('100%', '99.9%', '29%')
    """
    if share is None:
        return "–"
    return f"{min(int(share * 1000 + 1e-9), 999 if share < 1 else 1000) / 10:g}%"


def visible(text: object) -> str:
    """`text` with its control characters spelt out. Tabs and line breaks stay."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))
