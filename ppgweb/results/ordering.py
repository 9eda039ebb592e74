"""The order in which people expect names: P2 before P10, whatever their case."""

import re


def natural(name: str) -> str:
    """A key to sort by."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name.casefold())
