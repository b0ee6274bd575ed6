"""The titles that people give the columns of edge lists and of memberships."""

import re
from collections.abc import Sequence

_ENDS = [
    *(("source", "target"), ("source", "destination"), ("source", "dest"), ("source", "sink")),
    *(("src", "dst"), ("src", "dest"), ("src", "tgt"), ("src", "trg"), ("src", "target")),
    *(("from", "to"), ("origin", "destination"), ("origin", "dest")),
    *(("sender", "receiver"), ("sender", "recipient")),
    *((f"{word}{one}", f"{word}{other}") for word in ("node", "vertex") for one, other in ("12", "ab")),
    *(("u", "v"), ("i", "j")),
]
_WEIGHTS = ("weight", "weights", "edgeweight", "wt", "w", "strength", "value", "count", "frequency", "freq")
_MEMBER = re.compile(r"node|vertex|member|product|item|author|actor|person|gene", re.IGNORECASE)
_TITLE = re.compile(
    r"(?:(?:id|no|name|title|hyper|edge|node|vertex|group|member|order|basket|transaction|invoice|product|item"
    r"|user|customer|person|author|paper|actor|movie|film|team|committee|gene|set|col|column|source|target"
    r"|from|to|weight|price|quantity|date)s?[\W_]*)+(?:[0-9]|[ab])?",
    re.IGNORECASE,
)


def is_title(text: str) -> bool:
    return _TITLE.fullmatch(text) is not None


def edge_ends(titles: Sequence[object]) -> tuple[int, int] | None:
    """The columns of the two ends, if the titles name them: source and target, FromNodeId and ToNodeId."""
    plain = _plain(titles)
    bare = [
        re.sub(r"(?<=..)(node|vertex)?(id|name)?$|^(node|id)(?=from|to|source|target)", "", t) for t in plain
    ]
    for spelling in (plain, bare):
        for first, second in _ENDS:
            if first in spelling and second in spelling:
                return spelling.index(first), spelling.index(second)
    return None


def weight_column(titles: Sequence[object]) -> int | None:
    plain = _plain(titles)
    return next((plain.index(title) for title in _WEIGHTS if title in plain), None)


def group_first(one: str, other: str) -> bool:
    """Whether of two titles the first is the likelier to be that of the groups."""
    return not _MEMBER.search(one) or bool(_MEMBER.search(other))


def _plain(titles: Sequence[object]) -> list[str]:
    return [re.sub(r"[\W_]+", "", str(title)).casefold() for title in titles]
