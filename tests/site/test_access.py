import uuid

from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from algorithms import simulation
from ppgweb.accounts.models import User
from ppgweb.api import urls as api_urls
from ppgweb.recordings.models import InputFile, Upload, UploadedFile
from ppgweb.studies import people
from ppgweb.workflow import editing
from tests.helpers import START_S, export

ROLES = ("viewer", "coordinator", "owner")
OPEN = {"sign-in", "sign-in-link", "invitation", "reset", "reset-confirm", "healthz", "api:schema", "api:docs"}
PERSONAL = {
    *("studies", "sign-out", "account", "password", "email", "status"),
    *("api:studies", "api:estimators", "api:tokens", "api:token", "api:status"),
}
# Per kind of id and route, the least role for each method.
READ, POST, EDIT = {"get": "viewer"}, {"post": "coordinator"}, {"get": "coordinator", "post": "coordinator"}
OWN, CHANGE = {"post": "owner"}, {"patch": "coordinator", "delete": "coordinator"}
POOLED = ("agreement", "accuracy", "pdf", "html", "xlsx", "zip", "svg", "png", "csv")
GUARDED = {
    "study": {
        **dict.fromkeys(("study", "accuracy", "physiology", "reports", "api:participants", "api:jobs"), READ),
        **{
            f"api:study-{name}": READ
            for name in (*POOLED, "recordings", "overview", "physiology", "hrv", "visits", "devices")
        },
        **dict.fromkeys(
            ("study-upload", "study-forget", "study-bulk", "participants-sheet", "api:study-analyses"), POST
        ),
        **dict.fromkeys(("searches", "participants", "jobs", "api:searches", "api:study-uploads"), READ | POST),
        "log": {"get": "owner"},
        "api:log": {"get": "owner"},
        **dict.fromkeys(("study-member", "study-delete"), OWN),
        "accuracy-behind": READ,
        "study-add": {"get": "coordinator"},
        "study-settings": EDIT,
        "study-plan": EDIT,
        "study-clocks": POST,
        "api:study-clocks": READ | POST,
        "people": READ | OWN,
        "api:members": READ | {"put": "owner"},
        "api:invitations": {"get": "owner"} | OWN,
        "api:study": READ | {"patch": "coordinator", "delete": "owner"},
    },
    "recording": {
        **dict.fromkeys(("recording", "recording-figures", "recording-worst"), READ),
        **{f"api:recording-{name}": READ for name in POOLED},
        **{
            f"api:{name}": READ
            for name in ("hr", "hrv", "hrv-summary", "beats", "denoised", "timeline", "waveform", "spectra")
        },
        **{
            f"recording-{name}": POST
            for name in ("upload", "analyse", "activities", "clock", "rename", "delete", "jobs")
        },
        **dict.fromkeys(("api:analyses", "api:recording-uploads", "api:job-cancel", "api:job-retry"), POST),
        "api:edits": READ | POST,
        "api:activities": {"put": "coordinator"},
        "api:recording": READ | CHANGE,
    },
    "upload": {
        **dict.fromkeys(("upload", "api:upload", "api:upload-files"), READ),
        **dict.fromkeys(
            ("upload-answer", "upload-jobs", "upload-dismiss", "api:upload-answers", "api:upload-dismiss"), POST
        ),
    },
    "input": {"file": EDIT, "file-move": POST, "api:file": {"put": "coordinator"}, "api:file-answers": POST},
    "visit": {"visit": READ, "visit-delete": POST, "api:visit": READ | {"delete": "coordinator"}},
    "device": {"device": POST, "api:device": {"patch": "coordinator"}},
    "original": {"api:original": READ},
    "search": {"search": READ, "search-adopt": POST, "api:search": READ, "api:search-adopt": POST},
    "participant": {"participant": READ, "participant-delete": POST, "api:participant": CHANGE},
    "invitation": {"invitation-revoke": OWN, "api:invitation": {"delete": "owner"}},
    "edit": {"api:edit-undo": POST},
}
ROUTES = {name: (kind, methods) for kind, routes in GUARDED.items() for name, methods in routes.items()}


def route_names(resolver, prefix=""):
    for entry in resolver.url_patterns:
        yield from (
            route_names(entry, f"{entry.namespace}:") if isinstance(entry, URLResolver) else [prefix + entry.name]
        )


def test_every_route_is_accounted_for():
    assert set(route_names(get_resolver())) == OPEN | PERSONAL | set(ROUTES)


def test_no_route_has_a_method_that_the_table_lacks():
    for entry in api_urls.urlpatterns:
        offered = {
            method for method in ("get", "post", "put", "patch", "delete") if hasattr(entry.callback.cls, method)
        }
        assert f"api:{entry.name}" in OPEN | PERSONAL or offered == set(ROUTES[f"api:{entry.name}"][1])


def test_every_route_as_each_kind_of_person(study, owner, upload, walk):
    upload({"P01.zip": simulation.zipped(export(walk, strap_error_s=0))}, estimators=["tapir", "spear"])
    upload({"P01_fitbit.csv": simulation.watch_csv(walk, START_S)})
    recording = study.recordings.get(role="ppg")
    objects = {
        "study": study,
        "recording": recording,
        "upload": Upload.objects.last(),
        "visit": recording.visit,
        "device": recording.device,
        "participant": recording.participant,
    }
    objects |= {"input": InputFile.objects.first(), "original": UploadedFile.objects.first()}
    objects["search"] = study.searches.create(estimator="wfpv", seed=0, candidates=[])
    objects["invitation"] = people.invite(study, owner, "viewer", "", str)[0]
    objects["edit"] = editing.edit(recording, owner, "ppg", "exclude", 10, 20)
    for who in ("nobody", "outsider", *ROLES):
        client = Client()
        if who != "nobody":
            client.force_login(user := User.objects.create_user(f"some {who}"))
        if who in ROLES:
            study.memberships.create(user=user, role=who)
        for name, (kind, methods) in ROUTES.items():
            url = reverse(name, args=[objects[kind].pk]) + "?start_s=0&end_s=30"
            for method, needed in methods.items():
                with transaction.atomic():
                    response = getattr(client, method)(url)
                    transaction.set_rollback(True)
                assert_answer(response, who, needed, method, name)


def assert_answer(response, who, needed, method, name):
    sent_to_sign_in = response.get("Location", "").startswith("/sign-in/")
    if who == "nobody":
        assert response.status_code == 401 or sent_to_sign_in, name
    elif who == "outsider":
        assert response.status_code == 404, name
    elif ROLES.index(who) < ROLES.index(needed):
        assert response.status_code == 403, name
    else:
        when_read = (302,) if name == "recording-worst" else (200, 202)
        assert response.status_code in (when_read if method == "get" else (200, 202, 204, 302, 400)), name
        assert not sent_to_sign_in
    assert "script-src 'self';" in response["Content-Security-Policy"]


def test_personal_routes_need_a_sign_in(client):
    for name in PERSONAL:
        response = client.get(reverse(name, args=[uuid.uuid4()] if name == "api:token" else []))
        assert response.status_code == 401 or response["Location"].startswith("/sign-in/"), name


def test_no_stored_file_is_served_by_its_path(page, recording, stored, settings):
    for path in stored():
        name = path.relative_to(settings.MEDIA_ROOT)
        assert {page.get(f"/{root}{name}").status_code for root in ("", "media/", "files/", "static/")} == {404}


def test_lists_show_only_ones_own_studies(study, client):
    assert [client.get(reverse(name)).status_code for name in ("studies", "api:studies", "healthz")] == [302, 401, 200]
    client.force_login(User.objects.create_user("outsider"))
    assert client.get("/api/v1/studies/").json()["results"] == []
    assert study.name not in client.get("/").content.decode()
