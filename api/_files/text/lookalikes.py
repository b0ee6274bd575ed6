"""Spellings that are probably one and the same. They stay apart, since codes like a and A can differ."""

import re
import unicodedata
from collections.abc import Collection
from typing import cast

from qdsfm._files.messages import note


def note_lookalikes(texts: Collection[object], what: str) -> None:
    """Tell the user of the first two that differ only in case, width, spacing or a final full stop.

    The texts are distinct. They are folded as one string, which is many times faster than one by one.
    """
    try:
        joined, mixed = "\0".join(cast(Collection[str], texts)) + "\0", False
    except TypeError:
        joined, mixed = "\0".join(map(str, texts)) + "\0", True
    folded = unicodedata.normalize("NFKC", joined).casefold()
    if not folded.isascii() or any(space in folded for space in ("  ", "\t", "\n", "\r")):
        folded = re.sub(r"\s\s+|[^\S ]", " ", folded)
    folded = folded.lstrip().replace(" \0", "\0").replace("\0 ", "\0").replace(".\0", "\0")
    if folded == joined and not mixed:
        return
    keys = folded.split("\0")[:-1]
    if len(set(keys)) == len(keys) or len(keys) != len(texts):
        return
    seen: dict[str, object] = {}
    for key, text in zip(keys, texts, strict=True):
        if seen.setdefault(key, text) != text:
            note(f"{seen[key]!r:.40} and {text!r:.40} are taken as different {what}.")
            return
