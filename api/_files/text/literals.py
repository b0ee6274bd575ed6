"""Lines as Python prints them: {1, 2}, ['a', 'b'], or NetworkX's a b {'weight': 2}."""

import re
from functools import lru_cache

from qdsfm._files.messages import note, option
from qdsfm._files.text.comments import replaced, sample

_STRING = r"'(?:[^'\\\n]|\\.)*+'|\"(?:[^\"\\\n]|\\.)*+\""
_WRAPPER = r"\b(?:frozenset|set|array|tensor|np\.\w+)(?=\()"
_IN_QUOTES = r'(?m)^"([\[({].*[\])}])"$'
_COLLECTION = re.compile(r"(?:[\[({]+[^\[\](){}]*[\])}]+,?|[\[\]])")
_ATTRIBUTES = re.compile(r"[^{]*[^{\s][ \t,;|]\{(?:'.*:.*)?\}")


def without_brackets(data: bytes) -> bytes:
    """If every line is one collection, the same as lines of CSV. Otherwise the text as it is."""
    given = sample(data)
    lines = [re.sub(_IN_QUOTES, r"\1", line) for line in given]
    bare = (re.sub(rf"np\.\w+\(([^()]*)\)|{_WRAPPER}", r"\1", re.sub(_STRING, "q", line)) for line in lines)
    if not lines or not all(_COLLECTION.fullmatch(line) and ":" not in line for line in bare):
        return data
    if lines != given:
        data = replaced(_IN_QUOTES.encode(), lambda found: found[1].replace(b'""', b'"'), data)
    if re.search(rb"['\"(]", data):
        return replaced(rf"({_STRING})|{_WRAPPER}|[\[\](){{}}]".encode(), _as_cell, data)
    return data.translate(None, b"[](){}")


def has_attributes(lines: list[str]) -> bool:
    """Whether these are the lines of NetworkX's `write_edgelist`."""
    return bool(lines) and all(map(_ATTRIBUTES.fullmatch, lines))


def attributes_as_weights(data: bytes, key: str | None) -> bytes:
    """With the weight in place of each {...}, or 1 where there is none."""
    entry = re.compile(rb"[{ ]'%b': (?:np\.\w+\()?'?([^,})']*)" % re.escape((key or "weight").encode()))
    if not entry.search(data):
        if key:
            raise ValueError(f"no edge has the attribute {key!r}")
        if other := re.search(rb"[{ ]'([^']*)': (?:np\.\w+\()?[0-9]", data):
            name = other[1].decode()
            note(f"the attribute {name!r:.40} is not used. If it is the weight, give {option(weight=name)}.")

    @lru_cache(2**12)
    def weight(attributes: bytes) -> bytes:
        found = entry.search(b"{" + re.sub(rb"\{[^{}]*\}", b"", attributes[1:]))
        return found[1] if found else b"1"

    return replaced(rb"\{.*\}", lambda found: weight(found[0]), data)


def _as_cell(found: re.Match[bytes]) -> bytes:
    if not found[1]:
        return b""
    text = found[1][1:-1]
    plain = re.sub(rb"\\(['\"\\])", rb"\1", text) if b"\\" in text else text
    return b'"' + plain.replace(b'"', b'""') + b'"'
