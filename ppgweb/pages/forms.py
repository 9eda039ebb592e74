from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.http import QueryDict

from algorithms import estimators
from algorithms.core import parameters
from algorithms.estimators.base import Method
from algorithms.formats.options import OPTIONS
from ppgweb.display import wording
from ppgweb.studies.models import Role, Study
from ppgweb.workflow import searching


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
    baseline_activity = forms.CharField(
        max_length=200, required=False, help_text="The tidy table of heart rate and HRV gives each change from it."
    )


class MemberForm(forms.Form):
    username = forms.CharField()
    role = forms.ChoiceField(choices=[*Role.choices, ("none", "Remove from the study")])


class InvitationForm(forms.Form):
    role = forms.ChoiceField(choices=Role.choices)
    email = forms.EmailField(label="E-mail (optional)", max_length=254, required=False)


class BulkForm(forms.Form):
    action = forms.ChoiceField(choices=[(name, name) for name in ("analyse", "exclude", "include")])
    estimator = forms.ChoiceField(choices=[(name, name) for name in estimators.ESTIMATORS], required=False)
    reason = forms.CharField(max_length=300, required=False)


class RenameForm(forms.Form):
    name = forms.CharField(max_length=250)
    participant = forms.CharField(max_length=200)
    device = forms.CharField(max_length=60, required=False)
    excluded_reason = forms.CharField(max_length=300, required=False)


class DeviceForm(forms.Form):
    name = forms.CharField(max_length=60, required=False)
    model = forms.CharField(max_length=100, required=False)
    firmware = forms.CharField(max_length=100, required=False)
    placement = forms.CharField(max_length=100, required=False)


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


class ValuesForm(forms.Form):
    """A dataclass of parameters, as inputs named "wfpv-min_hr_bpm". The dataclass itself checks the values."""

    def __init__(self, prefix: str, values_type: type, initial: dict[str, Any]) -> None:
        super().__init__(prefix=prefix, initial=initial, use_required_attribute=False)
        for parameter in parameters.describe(values_type):
            common: dict[str, Any] = {
                "label": wording.label(parameter.name),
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


class ParametersForm(ValuesForm):
    def __init__(self, method: Method, initial: dict[str, Any]) -> None:
        super().__init__(method.name, method.parameters_type, initial)
        self.method = method


def parameter_forms(study: Study, current: dict[str, dict[str, Any]] | None = None) -> list[ParametersForm]:
    values = study.estimator_parameters | (current or {})
    return [ParametersForm(method, values.get(name, {})) for name, method in estimators.ESTIMATORS.items()]


def posted_values(post: QueryDict, prefix: str, values_type: type) -> dict[str, object]:
    return {p.name: value for p in parameters.describe(values_type) if (value := post.get(f"{prefix}-{p.name}"))}


def posted_parameters(post: QueryDict, names: list[str]) -> dict[str, dict[str, object]]:
    return {name: posted_values(post, name, estimators.get(name).parameters_type) for name in names}


def posted_plan(post: QueryDict, study: Study) -> dict[str, dict[str, Any]]:
    names = post.getlist("estimators")
    return study.plan(names, posted_parameters(post, names))


class SearchForm(forms.Form):
    estimator = forms.ChoiceField(choices=[(name, estimators.get(name).label) for name in searching.SEARCHABLE])
    n_candidates = forms.IntegerField(
        label="Settings to try", min_value=2, max_value=searching.MAX_CANDIDATES, initial=searching.DEFAULT_CANDIDATES
    )
    seed = forms.IntegerField(label="Random seed", min_value=0, max_value=2**31 - 1, initial=0)
