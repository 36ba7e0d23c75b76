"""Labels, types and property keys: how they are quoted, which are ours, and which name a node."""

import re

ANNOTATION_PREFIX = "Gdbplug"
OWN_TYPE_PREFIX = "GDBPLUG_"
SHARD_PROPERTY = "gdbplugShard"

_NEEDS_ESCAPE = re.compile(r"[\\\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_CAPTION_ENDINGS = ("name", "title")
_CAPTION_KEYS = ("name", "title", "label", "caption", "code", "id")
_IDENTIFIER_ENDINGS = frozenset({"id", "uuid", "guid", "key", "code", "no", "number", "email"})


def quote_name(name: str) -> str:
    """`name` as a Cypher identifier that means exactly that text.

    Neo4j decodes a backslash-u escape before it tokenises, even between backticks, so a backslash
    is itself written as an escape and cannot start one. Control characters are escaped, so that a query is
    safe to print.
    """
    return "`" + _NEEDS_ESCAPE.sub(lambda found: f"\\u{ord(found[0]):04X}", name).replace("`", "``") + "`"


def caption_rank(key: str) -> int | None:
    """How well the property `key` names a node for people: 0 is best, None is not at all."""
    folded = key.lower()
    if folded in _CAPTION_KEYS[:2]:
        return _CAPTION_KEYS.index(folded)
    if folded.endswith(_CAPTION_ENDINGS):
        return 2 if folded.endswith("name") else 3
    if folded in _CAPTION_KEYS:
        return 2 + _CAPTION_KEYS.index(folded)
    return None


def caption_keys(keys: "list[str] | set[str] | frozenset[str]") -> list[str]:
    """Those of `keys` that can name a node, best first."""
    ranked = [(rank, key) for key in keys if (rank := caption_rank(key)) is not None]
    return [key for _, key in sorted(ranked)]


def is_identifier(key: str) -> bool:
    """Whether `key` is named like one, as `orderID`, `badge_no` and `email` are."""
    return not _IDENTIFIER_ENDINGS.isdisjoint(words(key)[-1:])


def words(name: str) -> list[str]:
    """The lower-case words of a camelCase, snake_case or spaced name."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W_A-Z]+", name)]
