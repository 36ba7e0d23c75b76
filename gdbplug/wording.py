"""Phrases that the terminal and the report share."""


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """
    >>> counted(1, "rule"), counted(1200, "match", "matches")
    ('1 rule', '1,200 matches')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
