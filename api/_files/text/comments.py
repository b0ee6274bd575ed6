"""Lines of plain text: their comments, and a sample of them to judge a file's shape by."""

import re
from collections.abc import Callable

_SAMPLED = 1000
_TRAILING = re.compile(rb"\s[#%]\s.*")
_FILLED = re.compile(rb'[^\s,;"].*')


def uncommented(data: bytes, tags_lead: bool = False) -> tuple[bytes, list[str]]:
    """The text with its comments blanked, and those that stand before all else.

    # and % begin a comment unless they begin names. They do if one follows another name on a line or,
    where `tags_lead`, if many lines begin with one, as order numbers may.
    """
    marks = [mark for mark in (b"#", b"%") if mark in data]
    if not marks:
        return data, []
    # Only the stretch that has marks is searched, which in a large file is usually its first few lines.
    start = data.rfind(b"\n", 0, min(map(data.find, marks))) + 1
    end = data.find(b"\n", max(map(data.rfind, marks))) % (len(data) + 1)
    stretch = data[start:end]
    lines = [line.encode() for line in sample(data)] if tags_lead else []

    def comment(mark: bytes) -> bytes:
        tag = mark + rb"[\w\x80-\xff]"
        leads = 3 * sum(bool(re.match(tag, line)) for line in lines) > len(lines)
        tagged = leads or re.search(rb"[^\s#%][,;|\t ]++" + tag, stretch)
        return mark + rb"(?![\w\x80-\xff])" if tagged else mark

    whole_line = rb"[ \t]*+(?:%b).*+" % b"|".join(map(comment, marks))
    opening = re.match(rb"(?:(?:%b|[ \t]*+)\n)*+" % whole_line, data)
    stretch = replaced(rb"(?m)^" + whole_line, b"", stretch)
    if _TRAILING.search(stretch):
        stretch = replaced(rb'(?m)^(?!.*")(.*?)[ \t][#%][ \t]+\S.*', rb"\1", stretch)
    above = opening[0][-(2**16) :].decode(errors="ignore").split("\n") if opening else []
    return data[:start] + stretch + data[end:], [line.strip() for line in above if line.strip()]


def replaced(pattern: bytes, new: bytes | Callable[[re.Match[bytes]], bytes], data: bytes) -> bytes:
    """`re.sub` within lines, a stretch at a time, since it takes about 100 bytes for each match."""
    parts, start = [], 0
    while start < len(data):
        end = data.find(b"\n", start + 2**18) + 1 or len(data)
        parts.append(re.sub(pattern, new, data[start:end]))
        start = end
    return b"".join(parts)


def first_line(data: bytes) -> tuple[int, int]:
    """Where the first line that holds more than separators begins and ends."""
    found = _FILLED.search(data)
    return (data.rfind(b"\n", 0, found.start()) + 1, found.end()) if found else (0, 0)


def blanked(data: bytes, end: int) -> bytes:
    """Without the text before `end`, but with its line numbers."""
    return b"\n" * data.count(b"\n", 0, end) + memoryview(data)[end:] if end else data


def sample(data: bytes) -> list[str]:
    """Trimmed lines from all over the text, with the first of each separator. Of a short text, all."""
    if len(data) <= 2**16:
        lines = data.split(b"\n")
    else:
        places = [*range(0, len(data), len(data) // _SAMPLED), *(data.find(mark) for mark in b",\t;|")]
        lines, end = [], -1
        for place in sorted([first_line(data)[0], *places]):
            if place > end:
                start, end = data.rfind(b"\n", 0, place) + 1, data.find(b"\n", place) % (len(data) + 1)
                lines.append(data[start : min(end, start + 2**14)])
    return [text for line in lines if (text := line.decode(errors="ignore").strip()).strip(',;" \t')]
