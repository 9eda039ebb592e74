from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.http import QueryDict

from algorithms import estimators, parameters
from algorithms.estimators.base import Method
from algorithms.formats.options import OPTIONS
from ppgweb.searches import running
from ppgweb.studies.models import Role, Study


@cache
def _time_zones() -> list[tuple[str, str]]:
    return [(name, name.replace("_", " ")) for name in sorted(available_timezones() - {"localtime", "Factory"})]


class NewStudyForm(forms.Form):
    name = forms.CharField(max_length=200)
    time_zone = forms.ChoiceField(
        choices=_time_zones,
        initial="UTC",
        help_text="Times are shown in it, and files with local clock times are read in it.",
    )


class StudyForm(NewStudyForm):
    default_estimator = forms.ChoiceField(choices=[(name, method.label) for name, method in estimators.METHODS.items()])


class MemberForm(forms.Form):
    username = forms.CharField()
    role = forms.ChoiceField(choices=[*Role.choices, ("none", "Remove from the study")])


class RenameForm(forms.Form):
    name = forms.CharField(max_length=250)
    participant = forms.CharField(max_length=200)


class ClockForm(forms.Form):
    offset_s = forms.FloatField(label="Offset (s)")
    drift_ppm = forms.FloatField(label="Drift (ppm)", required=False)


class RangeForm(forms.Form):
    start_s = forms.FloatField(label="Start (s)")
    end_s = forms.FloatField(label="End (s)")


class ActivityForm(RangeForm):
    label = forms.CharField(max_length=100)


class AnswersForm(forms.Form):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, option in OPTIONS.items():
            common: dict[str, Any] = {"label": option.label, "help_text": option.help, "required": False}
            choices = [("", "Automatic"), *option.choices.items()]
            self.fields[name] = (
                forms.ChoiceField(choices=choices, **common) if option.choices else forms.CharField(**common)
            )


class ParametersForm(forms.Form):
    """One estimator's parameters, as inputs named "wfpv-min_hr_bpm". The estimator itself checks the values."""

    def __init__(self, method: Method, initial: dict[str, Any]) -> None:
        super().__init__(prefix=method.name, initial=initial, use_required_attribute=False)
        self.method = method
        for parameter in parameters.describe(method.parameters_type):
            common: dict[str, Any] = {
                "label": parameter.name,
                "initial": parameter.default,
                "help_text": parameter.help,
            }
            if isinstance(parameter.default, bool):
                self.fields[parameter.name] = forms.ChoiceField(choices=[(True, "yes"), (False, "no")], **common)
            elif parameter.choices:
                self.fields[parameter.name] = forms.ChoiceField(choices=[(c, c) for c in parameter.choices], **common)
            else:
                self.fields[parameter.name] = forms.FloatField(
                    min_value=parameter.low, max_value=parameter.high, **common
                )


def parameter_forms(study: Study, current: dict[str, dict[str, Any]] | None = None) -> list[ParametersForm]:
    values = study.estimator_parameters | (current or {})
    return [ParametersForm(method, values.get(name, {})) for name, method in estimators.ESTIMATORS.items()]


def posted_parameters(post: QueryDict, names: list[str]) -> dict[str, dict[str, object]]:
    return {
        name: {
            parameter.name: value
            for parameter in parameters.describe(estimators.get(name).parameters_type)
            if (value := post.get(f"{name}-{parameter.name}"))
        }
        for name in names
    }


def posted_plan(post: QueryDict, study: Study) -> dict[str, dict[str, Any]]:
    names = post.getlist("estimators")
    return study.plan(names, posted_parameters(post, names))


class SearchForm(forms.Form):
    estimator = forms.ChoiceField(choices=[(name, estimators.get(name).label) for name in running.SEARCHABLE])
    n_candidates = forms.IntegerField(
        label="Settings to try", min_value=2, max_value=running.MAX_CANDIDATES, initial=running.DEFAULT_CANDIDATES
    )
    seed = forms.IntegerField(label="Random seed", min_value=0, max_value=2**31 - 1, initial=0)
