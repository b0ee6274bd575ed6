"""Benson's simplices: NAME-simplices.txt has a vertex a line, and NAME-nverts.txt the size of each."""

import re
from pathlib import Path

import numpy as np

from qdsfm._files.formats import pins
from qdsfm._files.formats.lists import Listing
from qdsfm._files.messages import PathLike, about
from qdsfm._files.text.cells import SPACE, split
from qdsfm._files.text.comments import uncommented
from qdsfm._files.text.decoding import read_bytes, utf8
from qdsfm._hypergraphs.hypergraph import Hypergraph


def sizes_beside(path: PathLike) -> Path | None:
    """The file of sizes that belongs to this one, if there is one."""
    found = re.fullmatch(r"(.*)simplices\.txt(\.gz)?", Path(path).name, re.IGNORECASE)
    beside = (Path(path).with_name(f"{found[1]}nverts.txt{packed}") for packed in ("", ".gz") if found)
    return next((candidate for candidate in beside if candidate.is_file()), None)


def parse(data: bytes, sizes_path: Path, encoding: str | None) -> Hypergraph:
    cells = split(data, SPACE).cells
    numbers = pins.vertex_numbers(cells)
    with about(sizes_path):
        text = uncommented(utf8(read_bytes(sizes_path), encoding))[0]
        sizes = pins.vertex_numbers(split(text, SPACE).cells)
        if (total := sizes.sum(dtype=np.float64)) != len(numbers):
            raise ValueError(f"its sizes add up to {total:.0f}, but there are {len(numbers)} pins")
    return Listing(np.concatenate(([0], np.cumsum(sizes))), *pins.counted(numbers, cells)).hypergraph()
