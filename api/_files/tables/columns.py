"""Which column is meant."""

import difflib
import re
from collections.abc import Sequence

from qdsfm._files.text.decoding import trim

Column = str | int

ENTRY_TITLE = re.compile(r"labels?|class(es)?|values?|target|category|score|lower|upper", re.IGNORECASE)
VERTEX_TITLE = re.compile(r"vertex|node|name|id|", re.IGNORECASE)


def is_role_title(text: str) -> bool:
    return bool(ENTRY_TITLE.fullmatch(text) or VERTEX_TITLE.fullmatch(text))


def position_of(header: Sequence[str], name: str) -> int:
    """The column of this name, whatever the letter case unless that is what tells two apart."""
    matches = matching(header, name)
    if len(matches) > 1:
        raise ValueError(f"columns {matches[0] + 1} and {matches[1] + 1} are both called {name!r}")
    if not header:
        raise ValueError(f"no column is called {name!r}: it has no header, so count the columns from 0")
    if not matches:
        titles = [trim(title) for title in header]
        close = difflib.get_close_matches(name, titles, 1)
        listed = ", ".join(f"{title!r:.40}" for title in titles[:12]) + (", ..." if len(titles) > 12 else "")
        hint = f"Did you mean {close[0]!r}?" if close else f"The header has {listed}"
        raise ValueError(f"no column is called {name!r}. {hint}")
    return matches[0]


def matching(titles: Sequence[str], name: str) -> list[int]:
    """Where a title stands: exactly, or failing that whatever its case, spaces and dashes."""

    def loose(title: str) -> str:
        return re.sub(r"[\s_-]+", " ", trim(title)).casefold()

    exact = [at for at, title in enumerate(titles) if trim(title) == trim(name)]
    return exact or [at for at, title in enumerate(titles) if loose(title) == loose(name)]
