"""One chart or table of a report, as a file of its own."""

from collections.abc import Callable, Iterable
from typing import Any

from ppgweb.display import accuracy, physiology, spreadsheet
from ppgweb.display.blocks import Block, Chart, Charts, Table
from ppgweb.results.cohort import Cohort

CONTENT_TYPES = {"svg": "image/svg+xml", "png": "image/png", "csv": "text/csv; charset=utf-8"}


def listed(blocks: Iterable[Block], file_format: str) -> dict[str, Chart | Table]:
    """By their ids: the tables for "csv", and otherwise the charts."""
    if file_format == "csv":
        return {block.id: block for block in blocks if isinstance(block, Table)}
    return {chart.id: chart for block in blocks if isinstance(block, Charts) for chart in block.charts}


def only_on_pages(cohort: Cohort) -> list[Block]:
    """A study's pages have charts that its report may lack: that of every activity, and those of one participant."""
    shown = [*accuracy.in_brief(cohort, accuracy.Sections(cohort).found), *physiology.page(cohort)]
    return [block for block in shown if isinstance(block, Charts)]


def content(part: Chart | Table, file_format: str) -> bytes:
    if isinstance(part, Table):
        return spreadsheet.csv(part)
    from ppgweb.reports import drawing  # Matplotlib is slow to import.

    draw: Callable[[Any], bytes] = drawing.png if file_format == "png" else drawing.svg
    return draw(part)
