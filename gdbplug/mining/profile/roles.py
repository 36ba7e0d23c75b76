"""What a property is for, as far as its name and its values tell: an identifier, a name, a date."""

import re

from gdbplug.graph.names import words
from gdbplug.graph.values import Kind
from gdbplug.mining.profile.tables import ColumnProfile

_ID_WORDS = frozenset({"id", "key", "pk", "uuid", "guid", "uid", "identifier"})
_IDENTIFYING_WORDS = _ID_WORDS | {
    "code",
    "no",
    "nr",
    "number",
    "ref",
    "email",
    "url",
    "uri",
    "slug",
    "sku",
    "isbn",
}
_BEFORE_A_NAME = ("", "full", "display", "user", "company")
_MOST = 0.9
_LOOKED_AT = 200
_FEWEST_COUNTED = 20
_SPACES_IN_A_SENTENCE = 4

_ISO_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
ISO_MOMENT = _ISO_DATE + "([T ].+)?"
_MEASURE_AS_TEXT = re.compile(rf"{ISO_MOMENT}|\d\d?[./-]\d\d?[./-]\d{{2,4}}( .+)?|\d\d?:\d\d.*|-?\d+[.,]\d+")
_CODE = re.compile(r"\S*[\d@]\S*|[A-Z\d]+ [A-Z\d]+|https?://\S+")


def is_own_id(column: ColumnProfile) -> bool:
    """Whether it is named as the identifier of its own label: `id`, `uuid`, or `orderId` on an Order."""
    *start, last = words(column.key) or [""]
    return last in _ID_WORDS and "".join(start) in ("", "node", "".join(words(column.subject.name)))


def is_id(column: ColumnProfile) -> bool:
    return not _ID_WORDS.isdisjoint(words(column.key)[-1:])


def is_named_as_identifier(column: ColumnProfile) -> bool:
    return not _IDENTIFYING_WORDS.isdisjoint(words(column.key)[-1:]) or "email" in words(column.key)


def is_identifier(column: ColumnProfile) -> bool:
    """Whether it identifies something, by its name or because its values are codes."""
    if is_named_as_identifier(column):
        return True
    texts = column.sample_texts[:_LOOKED_AT]
    if not texts or not column.is_mostly(Kind.STRING):
        return False
    usual_length = sorted(map(len, texts))[len(texts) // 2]
    codes = sum(
        (bool(_CODE.fullmatch(text)) and _has_digit_or_sign(text) and not _MEASURE_AS_TEXT.fullmatch(text))
        or (text.isupper() and text.isalnum() and len(text) == usual_length)
        for text in texts
    )
    return codes >= _MOST * len(texts)


def _has_digit_or_sign(text: str) -> bool:
    return not text.replace(" ", "").isalpha()


def is_counter(column: ColumnProfile) -> bool:
    """Whether it numbers the nodes: integers that fill their range, with hardly a repeat."""
    numbers = [value for value in column.sample if type(value) is int]
    if len(numbers) < _FEWEST_COUNTED or column.sample_distinct < _MOST * column.sample_size:
        return False
    return column.is_mostly(Kind.INTEGER) and max(numbers) - min(numbers) < 2 * column.present


def is_name(column: ColumnProfile) -> bool:
    """Whether it is what the node is called: `name`, `title`, `companyName`, or `city` on a City."""
    key, label = "".join(words(column.key)), "".join(words(column.subject.name))
    captions = {start + end for start in (*_BEFORE_A_NAME, label) for end in ("name", "title")}
    return key in {*captions, label} and column.is_mostly(Kind.STRING)


def is_prose(column: ColumnProfile) -> bool:
    """Whether it holds sentences, which people write as they please."""
    spaces = sorted(text.count(" ") for text in column.sample_texts[:_LOOKED_AT])
    is_varied = 2 * column.sample_distinct > column.sample_size
    return is_varied and bool(spaces) and spaces[len(spaces) // 2] >= _SPACES_IN_A_SENTENCE
