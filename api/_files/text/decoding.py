"""The one way in: every file is unpacked, decoded and trimmed here, within the limits on its size."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib
from collections import deque
from collections.abc import Iterator

from qdsfm._files.messages import PathLike, note
from qdsfm._files.text.encodings import detect

MAX_BYTES = 2**30
# Packed content larger than _ALWAYS_UNPACKED may be at most this many times the size of its file.
MAX_RATIO = 200
_ALWAYS_UNPACKED = 2**25
_CHUNK = 2**22

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_PRINTABLE = bytes([*range(9, 14), *range(32, 256)])
# How files begin that are no text, and what to do with them.
_BINARY = {
    b"\x93NUMPY": "a NumPy array: load it, and call Hypergraph, or its from_incidence or from_adjacency",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file: save it as .xlsx or .csv",
    b"\x80\x04\x95": "a pickle, which is never opened: load it yourself, if you trust it",
    b"\x80\x05\x95": "a pickle, which is never opened: load it yourself, if you trust it",
    b"ARROW1\0": "an Arrow or Feather file: save it as Parquet",
    b"MATLAB 5": "a MATLAB file: use scipy.io.loadmat, and Hypergraph.from_incidence or from_adjacency",
    b"BZh91AY": "packed with bzip2: unpack it first",
    b"\xfd7zXZ": "packed with xz: unpack it first",
}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def read_text(path: PathLike, encoding: str | None = None) -> str:
    return decode(read_bytes(path), encoding)


def read_bytes(path: PathLike) -> bytes:
    """The content, unpacked if it is gzipped, whatever its name."""
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        check_size(size, size)
        # A pipe has no size until it has been read.
        content = b"".join(_chunks(file, MAX_BYTES, max(size, _CHUNK)))
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        # The size that gzip declares cannot be trusted, so it is measured first, keeping nothing.
        deque(_chunks(gzip.GzipFile(fileobj=io.BytesIO(content)), len(content)), maxlen=0)
        return gzip.decompress(content)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise ValueError(f"the gzip data is damaged or cut short ({error})") from None


def check_size(unpacked: int, packed: int) -> None:
    if unpacked > MAX_BYTES:
        raise ValueError(f"the content is larger than the limit of {MAX_BYTES} bytes")
    if unpacked > max(_ALWAYS_UNPACKED, MAX_RATIO * packed):
        raise ValueError(f"it unpacks to more than the limit of {MAX_RATIO} times its size: unpack it first")


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text without a byte-order mark. A byte-order mark outranks `encoding`, which outranks detection."""
    if kind := next((kind for start, kind in _BINARY.items() if content.startswith(start)), None):
        raise ValueError(f"it is {kind}")
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    chosen = marked or encoding or detect(content)
    try:
        text = content.decode(chosen).lstrip("\ufeff").rstrip("\x1a")
    except LookupError:
        raise ValueError(f"{chosen!r} is no encoding: try utf-8, utf-16 or cp1252") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(chosen, "replace").count("\n") + 1
        raise ValueError(
            f"line {line} is not valid {chosen}: save it as UTF-8, or give its encoding"
        ) from None
    if content.translate(None, _PRINTABLE) and (control := _CONTROL.search(text)):
        line = text.count("\n", 0, control.start()) + 1
        raise ValueError(f"line {line} holds the control character {control[0]!r}: this is not a text file")
    if not (marked or encoding or chosen.startswith("utf")):
        note(f"it is not UTF-8, and was read as {chosen}. If names look wrong, give its encoding.")
    return text


def utf8(content: bytes, encoding: str | None = None) -> bytes:
    """The text in UTF-8, with LF after each line, and without the inner differences that `trim` removes."""
    if encoding or not content.isascii() or content.translate(None, _PRINTABLE):
        text = decode(content, encoding)
        if not text.isascii():
            for code in _INVISIBLE:
                text = text.replace(chr(code), "")
            text = unicodedata.normalize("NFC", text.replace("\xa0", " "))
        content = text.encode()
        # Places in it are held in 32 bits.
        if len(content) > 2 * MAX_BYTES - 2**10:
            raise ValueError(f"in UTF-8 the content is larger than the limit of {2 * MAX_BYTES} bytes")
    return lf_only(content)


def lf_only(content: bytes) -> bytes:
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in content else content


def trim(text: str) -> str:
    """Without the differences that a reader cannot see: outer space, invisible marks, composed accents."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE).replace("\xa0", " ")).strip()


def _chunks(stream: io.BufferedIOBase, packed: int, first: int = _CHUNK) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(_CHUNK if size else first):
        size += len(chunk)
        check_size(size, packed)
        yield chunk
