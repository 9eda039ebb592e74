import pytest
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from ppgweb.accounts import links
from ppgweb.accounts.models import ApiToken, User
from ppgweb.recordings.models import InputFile, Upload, UploadedFile

ROLES = ("viewer", "coordinator", "owner")
OPEN = {"sign-in", "sign-in-link", "healthz", "api:schema", "api:docs"}
PERSONAL = {"studies", "sign-out", "account", "password", "api:studies", "api:estimators"}
# Per route: what its id names, and the least role for each method.
READ, POST, EDIT = {"get": "viewer"}, {"post": "coordinator"}, {"get": "coordinator", "post": "coordinator"}
GUARDED = {
    "study": ("study", READ),
    "study-results": ("study", READ),
    "study-upload": ("study", POST),
    "study-settings": ("study", EDIT),
    "study-member": ("study", {"post": "owner"}),
    "study-forget": ("study", POST),
    "searches": ("study", READ | POST),
    "search": ("search", READ),
    "search-adopt": ("search", POST),
    "api:searches": ("study", READ | POST),
    "api:search": ("search", READ),
    "api:search-adopt": ("search", POST),
    "recording-spectra": ("recording", READ),
    "upload": ("upload", READ),
    "upload-answer": ("upload", POST),
    "upload-retry": ("upload", POST),
    "upload-dismiss": ("upload", POST),
    "file": ("input", EDIT),
    "file-move": ("input", POST),
    "original": ("original", READ),
    "recording": ("recording", READ),
    "recording-upload": ("recording", POST),
    "recording-analyse": ("recording", POST),
    "recording-activities": ("recording", POST),
    "recording-clock": ("recording", POST),
    "recording-rename": ("recording", POST),
    "recording-delete": ("recording", POST),
    "api:study": ("study", READ | {"patch": "coordinator"}),
    "api:study-recordings": ("study", READ),
    "api:study-uploads": ("study", READ | POST),
    "api:study-agreement": ("study", READ),
    "api:upload": ("upload", READ),
    "api:upload-answers": ("upload", POST),
    "api:upload-files": ("upload", READ),
    "api:file": ("input", {"put": "coordinator"}),
    "api:recording": ("recording", READ | {"patch": "coordinator", "delete": "coordinator"}),
    "api:hr": ("recording", READ),
    "api:recording-agreement": ("recording", READ),
    "api:activities": ("recording", {"put": "coordinator"}),
    "api:analyses": ("recording", POST),
    "api:recording-uploads": ("recording", POST),
}


def route_names(resolver, prefix=""):
    for entry in resolver.url_patterns:
        yield from (
            route_names(entry, f"{entry.namespace}:") if isinstance(entry, URLResolver) else [prefix + entry.name]
        )


def test_every_route_is_accounted_for():
    assert set(route_names(get_resolver())) == OPEN | PERSONAL | set(GUARDED)


@pytest.mark.parametrize("who", ["nobody", "outsider", *ROLES])
def test_every_route_as_each_kind_of_person(study, recording, who):
    client = Client()
    if who != "nobody":
        client.force_login(user := User.objects.create_user("someone"))
    if who in ROLES:
        study.memberships.create(user=user, role=who)
    objects = {"study": study, "recording": recording, "upload": Upload.objects.get()}
    objects |= {"input": InputFile.objects.first(), "original": UploadedFile.objects.get()}
    objects["search"] = study.searches.create(estimator="wfpv", seed=0, candidates=[])
    for name, (kind, methods) in GUARDED.items():
        for method, needed in methods.items():
            with transaction.atomic():
                response = getattr(client, method)(reverse(name, args=[objects[kind].pk]))
                transaction.set_rollback(True)
            sent_to_sign_in = response.get("Location", "").startswith("/sign-in/")
            if who == "nobody":
                assert response.status_code == 401 or sent_to_sign_in, name
            elif who == "outsider":
                assert response.status_code == 404, name
            elif ROLES.index(who) < ROLES.index(needed):
                assert response.status_code == 403, name
            else:
                assert response.status_code in ((200,) if method == "get" else (200, 202, 204, 302, 400)), name
                assert not sent_to_sign_in


def test_lists_show_only_ones_own_studies(study, client):
    assert [client.get(reverse(name)).status_code for name in ("studies", "api:studies", "healthz")] == [302, 401, 200]
    client.force_login(User.objects.create_user("outsider"))
    assert client.get("/api/v1/studies/").json()["results"] == []
    assert study.name not in client.get("/").content.decode()


def test_a_sign_in_link_works_once(owner, study):
    path = links.path_for(owner)
    assert Client().get(path)["Location"] == study.get_absolute_url()
    assert Client().get(path)["Location"] == "/sign-in/"


def test_a_token_is_shown_once_stored_hashed_and_revocable(page, client):
    secret = page.post("/account/", {"name": "R script"}).context["secret"]
    token, headers = ApiToken.objects.get(), {"Authorization": f"Token {secret}"}
    assert secret not in token.digest + page.get("/account/").content.decode()
    assert client.get("/api/v1/studies/", headers=headers).status_code == 200
    page.post("/account/", {"revoke": token.pk})
    assert client.get("/api/v1/studies/", headers=headers).status_code == 401


def test_a_study_keeps_an_owner(page, study):
    User.objects.create_user("ann")
    for username, role in (("ann", "viewer"), ("owner", "none")):
        page.post(reverse("study-member", args=[study.pk]), {"username": username, "role": role})
    assert dict(study.memberships.values_list("user__username", "role")) == {"owner": "owner", "ann": "viewer"}
