from uuid import UUID

from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from algorithms import estimators
from algorithms.errors import InputError
from ppgweb.accounts.models import User
from ppgweb.pages import forms
from ppgweb.pages.helpers import Request, cleaned, reporting, study_page
from ppgweb.recordings import changes
from ppgweb.studies import access
from ppgweb.studies.models import Role, Study


def edit(request: Request, pk: UUID) -> HttpResponse:
    study = access.fetch(Study, request.user, pk, Role.COORDINATOR)
    if request.method == "POST":
        with reporting(request, "The settings are saved. They apply to analyses from now on."):
            fields = cleaned(forms.StudyForm(request.POST))
            given = forms.posted_parameters(request.POST, list(estimators.ESTIMATORS))
            changed = {name: estimators.get(name).changed(values) for name, values in given.items()}
            changes.set_time_zone(study, fields["time_zone"])
            Study.objects.filter(pk=pk).update(**fields, estimator_parameters={n: v for n, v in changed.items() if v})
        return redirect("study-settings", pk)
    return study_page(
        request,
        study,
        "studies/settings.html",
        form=forms.StudyForm(initial=vars(study)),
        parameter_forms=forms.parameter_forms(study),
        members=study.memberships.select_related("user").order_by("user__username"),
        member_form=forms.MemberForm() if access.allows(request.user, study, Role.OWNER) else None,
    )


@require_POST
def set_member(request: Request, pk: UUID) -> HttpResponse:
    study = access.fetch(Study, request.user, pk, Role.OWNER)
    with reporting(request, "The members are updated."), transaction.atomic():
        Study.objects.select_for_update(no_key=True).get(pk=pk)
        fields = cleaned(forms.MemberForm(request.POST))
        if (user := User.objects.filter(username=fields["username"]).first()) is None:
            raise InputError(f"There is no user {fields['username']!r}. Whoever runs the server can create one.")
        study.memberships.filter(user=user).delete()
        if fields["role"] != "none":
            study.memberships.create(user=user, role=fields["role"])
        if not study.memberships.filter(role=Role.OWNER).exists():
            raise InputError("A study needs an owner. Make someone else one first.")
    return (
        redirect("study-settings", pk) if access.allows(request.user, study, Role.COORDINATOR) else redirect("studies")
    )


@require_POST
def forget_answer(request: Request, pk: UUID) -> HttpResponse:
    study = access.fetch(Study, request.user, pk, Role.COORDINATOR)
    with reporting(request, "Forgotten. The next such file will be asked about."):
        study.remembered_answers.pop(request.POST.get("layout"), None)
        study.save(update_fields=["remembered_answers"])
    return redirect("study-settings", pk)
