"""The array splitter against the csv module, with blocks so small that every boundary is crossed."""

import csv
import io
from itertools import pairwise
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qdsfm._files.text import cells
from qdsfm._hypergraphs.pairs import first_seen

TEXT = st.text(st.sampled_from('ab7 ,"\né'), max_size=20)


@pytest.mark.parametrize("mixer", [cells._MIXER, np.uint64(1)], ids=["hashed", "colliding"])
@given(
    st.lists(
        st.lists(TEXT | st.sampled_from(["a" * 8 + "b" * 8, "b" * 8 + "a" * 8]), min_size=2, max_size=4),
        min_size=1,
        max_size=6,
    )
)
def test_cells_are_those_that_were_written(mixer, table):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(table)
    with patch.multiple(cells, _BLOCK=3, _FEW=0, _HASHED=16, _MIXER=mixer):
        rows = cells.split(text.getvalue().encode(), ",", keep_empty=True, one_line=False)
        codes, distinct = rows.cells.texts()
    expected = [[cell.strip() for cell in row] for row in table]
    assert [[distinct[code] for code in codes[a:b]] for a, b in pairwise(rows.indptr)] == expected
    assert distinct == list(dict.fromkeys(cell for row in expected for cell in row))


@given(st.lists(st.integers(0, 10**18 - 1) | st.integers(0, 99), min_size=1, max_size=9))
def test_numbers(values):
    text = " ".join(map(str, values)).encode()
    with patch.object(cells, "_BLOCK", 3):
        found = cells.split(b".0 " + text + b" 10.0 07 1.5 1x0 -1 " + b"9" * 19, " ").cells.numbers()
    assert found.tolist() == [-1, *values, 10, -1, -1, -1, -1, -1]


@pytest.mark.parametrize("run", [1, 5])
@pytest.mark.parametrize("step", [1, -(2**40), 10**9 + 7])
def test_numbers_are_coded_as_they_first_appear(run, step):
    numbers = np.repeat(np.random.default_rng(0).integers(2000, size=3000), run) * step
    for found, expected in zip(first_seen(numbers), pd.factorize(numbers), strict=True):
        np.testing.assert_array_equal(found, expected)
