"""Template filters and tags."""

from django import template

from algorithms import estimators
from algorithms.estimators.base import Method
from algorithms.formats import limits
from ppgweb.display import formatting, html

register = template.Library()
for function in (formatting.figure, formatting.percent, formatting.duration, formatting.offset, formatting.shade):
    register.filter(function)
register.filter(html.table_html)
register.filter(html.dot)


@register.filter
def method(name: str) -> Method:
    return estimators.METHODS[name]


@register.filter
def pairs(mapping: dict[str, object]) -> list[tuple[str, object]]:
    """For keys that users choose: in a template, `.items` would find a key called "items" first."""
    return list(mapping.items())


@register.simple_tag
def file_limit() -> limits.Limit:
    return limits.FILE_BYTES
