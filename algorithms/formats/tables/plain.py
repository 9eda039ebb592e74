"""Rows that hold only short decimals and commas, as devices write them. This reads them four times as fast as pandas.

At anything else it gives up, and the rows are left to the full reader.
"""

import numpy as np
from numba import njit

from algorithms.core.signals import Floats

# Up to here a whole number is exact as a float, and so one division rounds as a full parser does.
_MAX_DIGITS = 15
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_MAX_DIGITS + 1)])
_ZERO, _NINE, _MINUS, _POINT, _COMMA, _RETURN, _NEWLINE = b"09-.,\r\n"


def columns(data: bytes, offset: int, width: int) -> Floats | None:
    """(columns, rows), from `offset` to the end."""
    n_rows = data.count(b"\n", offset) + (not data.endswith(b"\n"))
    # A cell takes at least two bytes, so a file of empty lines cannot ask for much memory.
    if offset >= len(data) or 2 * n_rows * width > len(data) - offset + 1:
        return None
    values = np.empty((width, n_rows))
    return values if _filled(np.frombuffer(data, np.uint8, offset=offset), values) else None


@njit(cache=True)
def _filled(text: np.ndarray, values: Floats) -> bool:
    at, (width, n_rows) = 0, values.shape
    for row in range(n_rows):
        for column in range(width):
            negative = at < len(text) and text[at] == _MINUS
            at += negative
            whole, n_digits, point_after = 0, 0, -1
            while at < len(text) and n_digits <= _MAX_DIGITS:
                if _ZERO <= text[at] <= _NINE:
                    whole, n_digits = 10 * whole + (text[at] - _ZERO), n_digits + 1
                elif text[at] == _POINT and point_after < 0:
                    point_after = n_digits
                else:
                    break
                at += 1
            if not 0 < n_digits <= _MAX_DIGITS or point_after == 0 or point_after == n_digits:
                return False
            value = whole / _POWERS_OF_TEN[0 if point_after < 0 else n_digits - point_after]
            values[column, row] = -value if negative else value
            is_last = column == width - 1
            at += is_last and at < len(text) and text[at] == _RETURN
            if (text[at] if at < len(text) else _NEWLINE) != (_NEWLINE if is_last else _COMMA):
                return False
            at += 1
    return at >= len(text)
