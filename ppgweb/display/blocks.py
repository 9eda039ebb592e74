"""The parts of a page or a report. All text in them is plain, and each outlet escapes it in its own way."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from algorithms import estimators
from ppgweb.display.formatting import figure, percent

TEXT_COLOUR = "#1b1f24"
SHADES = ("#ffffff", "#fdf4e3", "#fbe3bd", "#f7c896", "#f2ad85")


@dataclass(frozen=True)
class Heading:
    text: str
    kind = "heading"


@dataclass(frozen=True)
class Text:
    text: str
    style: str = ""
    # Runs in at the start, in bold.
    title: str = ""
    kind = "text"

    @property
    def whole(self) -> str:
        return f"{self.title}. {self.text}" if self.title else self.text


@dataclass(frozen=True)
class PageBreak:
    kind = "break"


@dataclass(slots=True)
class Cell:
    """`note` is set small. A spreadsheet takes `value` in place of the text, and `extras` as more columns.

    Only a page follows a `link`.
    """

    text: str
    value: float | None = None
    note: str = ""
    extras: dict[str, float | None] | None = None
    shade: int = 0
    strong: bool = False
    colour: str = ""
    is_number: bool = False
    link: str = ""


@dataclass(frozen=True)
class Table:
    """A `folded` one is long, and starts closed on a page."""

    id: str
    title: str
    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    folded: bool = False
    kind = "table"


@dataclass(frozen=True)
class Trace:
    """`kind` is "line", "dashes", "points", "box", "spans" or "intervals". A box has only `y`.

    `labels` name the points. A span runs from its `x` to its `y`, in the row of the chart that its label names.
    An interval is a dot at its `x` in such a row, with a line from `low` to `y` where it has those.
    On a page, a click on such a dot leads to its address in `links`.
    """

    kind: str
    name: str
    colour: str
    x: Sequence[float | None]
    y: Sequence[float | None]
    size: float = 4
    opacity: float = 1
    labels: Sequence[str] = ()
    low: Sequence[float | None] = ()
    links: Sequence[str] = ()


@dataclass(frozen=True)
class Chart:
    """`levels` are labelled horizontal lines, and `bands` labelled spans of x.

    A chart of spans or intervals has `rows`. With intervals, `levels` are upright, and x runs from 0 to `x_max`.
    `row_links` are labelled addresses, by which a keyboard gets to where a click on the dots leads.
    """

    id: str
    title: str
    note: str
    x_title: str
    y_title: str
    traces: Sequence[Trace]
    levels: Sequence[tuple[str, float]] = ()
    bands: Sequence[tuple[str, float, float]] = field(default=())
    diagonal: bool = False
    from_zero: bool = False
    wide: bool = False
    rows: Sequence[str] = ()
    x_max: float | None = None
    row_links: Sequence[tuple[str, str]] = ()

    def as_data(self) -> dict[str, Any]:
        return vars(self) | {"traces": [vars(trace) for trace in self.traces]}


@dataclass(frozen=True)
class Charts:
    """Shown two abreast where there is room. With a title in `folded_under`, they start closed on a page."""

    charts: Sequence[Chart]
    folded_under: str = ""
    kind = "charts"


Block = Heading | Text | PageBreak | Table | Charts


def folded(shown: Sequence[Block]) -> list[Block]:
    """The same, with every table closed."""
    return [replace(block, folded=True) if isinstance(block, Table) else block for block in shown]


def number(value: float | None, decimals: int = 1, **more: Any) -> Cell:
    return Cell(figure(value, decimals), value, is_number=True, **more)


def share(value: float | None, **more: Any) -> Cell:
    """A spreadsheet gets it in percent, as it is shown."""
    return Cell(percent(value), None if value is None else 100 * value, is_number=True, **more)


def mean_and_sd(mean: float | None, sd: float | None, decimals: int = 1, **more: Any) -> Cell:
    text = figure(mean, decimals) + ("" if sd is None else f" ± {figure(sd, decimals)}")
    return Cell(text, mean, extras={"SD": sd, **more.pop("extras", {})}, is_number=True, **more)


def with_interval(value: float | None, ends: Sequence[float] | None, decimals: int = 1, **more: Any) -> Cell:
    low, high = ends or (None, None)
    note = f"{figure(low, decimals)} to {figure(high, decimals)}" if ends else ""
    return number(value, decimals, note=note, extras={"CI low": low, "CI high": high}, **more)


def p_value(value: float | None) -> Cell:
    return Cell("<0.001" if value is not None and value < 0.001 else figure(value, 3), value, is_number=True)


def columns(first: str, *others: str) -> list[Cell]:
    return [Cell(first), *(Cell(text, is_number=True) for text in others)]


def estimator(name: str) -> Cell:
    method = estimators.METHODS[name]
    return Cell(method.label, colour=method.colour, is_number=True)
