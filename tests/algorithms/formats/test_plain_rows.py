"""The quick reader of plain rows gives what Python gives, or gives up."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithms.formats.tables import plain

CELL = st.from_regex(r"-?[0-9]{1,8}(\.[0-9]{1,7})?", fullmatch=True)


@settings(deadline=None)
@given(st.lists(st.tuples(CELL, CELL, CELL), min_size=1, max_size=5), st.sampled_from(["\n", "\r\n"]), st.booleans())
def test_plain_rows_are_read_to_the_last_bit(rows, newline, ends_with_one):
    text = "head\n" + newline.join(map(",".join, rows)) + newline * ends_with_one
    assert plain.columns(text.encode(), 5, 3).T.tolist() == [list(map(float, row)) for row in rows]


@pytest.mark.parametrize(
    "row",
    [
        "",
        "1",
        "1,2,3",
        "1,",
        ",2",
        "1,2,",
        "1;2",
        "1, 2",
        "1,nan",
        "1e3,2",
        "1.,2",
        ".5,2",
        "1.2.3,4",
        "-,2",
        "--1,2",
        "1-2,3",
        "+1,2",
        '"1",2',
        "1\r,2",
        "1,2\r3,4",
        "1234567890123456,2",
        "1,2\x00",
        "−1,2",
    ],
)
def test_anything_else_is_left_to_the_full_reader(row):
    for text in (f"{row}\n100,200\n", f"100,200\n{row}\n100,200\n", f"100,200\n{row}\n"):
        assert plain.columns(text.encode(), 0, 2) is None, text


@settings(deadline=None, max_examples=500)
@given(st.text("0123456789-.,\r\n", max_size=12))
def test_whatever_it_reads_is_what_the_text_says(text):
    if (found := plain.columns(text.encode(), 0, 1)) is not None:
        np.testing.assert_array_equal(found[0], [float(line) for line in text.splitlines()])
