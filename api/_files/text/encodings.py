"""Guessing the encoding of a file that does not declare it."""

import re

_LATIN_PAGES = ["cp1252", "cp1250", "mac_roman"]
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_LIKE_UTF8 = ["gb2312", "euc_kr"]


def detect(content: bytes) -> str:
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > len(content[:4096]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if content.isascii() or _decodes(content, "utf-8"):
        return "utf-8"
    # UTF-8 with a few bad bytes is damaged UTF-8, which must be refused and not read as a code page.
    # But many Chinese and Korean characters, in their own pages, happen to be valid UTF-8.
    valid = content.decode("utf-8", "ignore")
    bad_bytes = len(content) - len(valid.encode())
    good_characters = len(valid) - len(valid.encode("ascii", "ignore"))
    damaged = good_characters >= bad_bytes and not any(_decodes(content, page) for page in _LIKE_UTF8)
    return "utf-8" if damaged else _code_page(content)


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(content: bytes) -> str:
    """A guess. Statistics mislead on a few accents, so they are kept for text in other alphabets."""
    found = re.search(rb"[\x80-\xff]", content)
    start = max(found.start() - 100, 0) if found else 0
    words = re.findall(rb"[@-\xff]+", content[start : start + 2**20])
    if len(content) > start + 2**20 and len(words) > 1:
        words.pop()
    sample = b" ".join(word for word in words if not word.isascii())
    pages = _OTHER_PAGES
    # Everyday characters begin with a byte from B0 to D7 in GBK, but only up to C8 in Korean.
    pairs = re.findall(rb"[\x81-\xfe][@-\xfe]", sample)
    common = [lead for lead, trail in pairs if 0xB0 <= lead <= 0xD7 and trail > 0xA0]
    dense = 3 * len(pairs) > len(sample.replace(b" ", b"")) and len(set(pairs)) > 1
    if dense and len(common) > 0.7 * len(pairs) and _decodes(content, "gb18030"):
        if sum(lead > 0xC8 for lead in common) > 0.05 * len(common):
            return "gb18030"
        pages = ["gb18030", "cp949"]
    elif sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) < len(sample) / 3:
        return min(_LATIN_PAGES, key=lambda page: _oddities(sample.decode(page, "replace")))
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=pages).best()
    guesses = [*([best.encoding] if best else []), "gb18030", *pages]
    return next((page for page in guesses if _decodes(content, page)), "utf-8")


def _oddities(text: str) -> int:
    """How often a byte has no character, or a word holds a sign or a capital where a letter should be."""
    inner = re.findall(r"(?<=[a-z])[^\x00-\x7f’–—\xa0](?=[a-z])", text)
    return text.count("\ufffd") + sum(not character.islower() for character in inner)
