"""Template filters. Nothing is shown as a dash, never as 0."""

from django import template

from algorithms import estimators
from algorithms.estimators.base import Method
from algorithms.formats import limits

register = template.Library()
NOTHING = "–"


@register.filter
def figure(value: object, decimals: int = 1) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−") if isinstance(value, int | float) else NOTHING


@register.filter
def percent(share: object) -> str:
    if not isinstance(share, int | float):
        return NOTHING
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


@register.filter
def duration(seconds: object) -> str:
    if not isinstance(seconds, int | float):
        return NOTHING
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


@register.filter
def offset(seconds: float) -> str:
    """Whole hours apart from the rest, since they mean a time zone."""
    hours = round(seconds / 3600)
    text = f"{hours:+,} h {seconds - 3600 * hours:+.2f} s" if hours else f"{seconds:+.2f} s"
    return text.replace("-", "−")


@register.filter
def method(name: str) -> Method:
    return estimators.METHODS[name]


@register.filter
def shade(mae_bpm: object) -> str:
    """A class for a table cell, darker with the error."""
    return f"shade-{sum(mae_bpm >= step for step in (2, 5, 10, 20))}" if isinstance(mae_bpm, int | float) else ""


@register.filter
def pairs(mapping: dict[str, object]) -> list[tuple[str, object]]:
    """For keys that users choose: in a template, `.items` would find a key called "items" first."""
    return list(mapping.items())


@register.simple_tag
def file_limit() -> limits.Limit:
    return limits.FILE_BYTES
