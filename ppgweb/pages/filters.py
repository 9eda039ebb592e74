"""Template filters and tags."""

from django import template
from django.urls import reverse

from algorithms import estimators
from algorithms.estimators.base import Method
from algorithms.formats import limits
from ppgweb.display import formatting, html, wording

register = template.Library()
for function in (formatting.figure, formatting.percent, formatting.duration, formatting.offset, formatting.shade):
    register.filter(function)
register.filter(wording.in_words)
register.filter(wording.label)
register.filter(html.table_html)
register.filter(html.dot)
register.filter(html.csv_url)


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


@register.inclusion_tag("studies/tabs.html", takes_context=True)
def study_tabs(context: template.Context) -> dict[str, object]:
    """The first pages share their filters, so moving between them keeps those."""
    query = f"?{selection.query}" if (selection := context.get("selection")) and selection.query else ""
    filtered = {"accuracy": "Accuracy", "physiology": "Heart rate and HRV", "reports": "Reports"}
    daily = {"study": "Overview", "study-add": "Add files", **filtered, "participants": "Participants"}
    managing = {"study-plan": "Plan", "people": "People", "jobs": "Jobs", "searches": "Tuning"}
    managing |= {"study-settings": "Settings"} | ({"log": "Log"} if context["is_owner"] else {})
    if not context["can_edit"]:
        del daily["study-add"]
        daily, managing = daily | {"people": "People"}, {}

    def links(labels: dict[str, str]) -> list[tuple[str, str, bool]]:
        return [
            (reverse(name, args=[context["study"].pk]) + query * (name in filtered), label, name == context.get("tab"))
            for name, label in labels.items()
        ]

    return {"tabs": links(daily), "managing": links(managing), "managed": managing.get(context.get("tab") or "")}
