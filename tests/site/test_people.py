import re
from datetime import timedelta

from django.test import Client
from django.urls import reverse
from django.utils import timezone

from ppgweb.accounts import links
from ppgweb.accounts.models import ApiToken, User

PASSWORD = "a long enough phrase"


def roles(study):
    return dict(study.memberships.values_list("user__username", "role"))


def invite(page, study, role="viewer", email=""):
    return page.post(reverse("people", args=[study.pk]), {"role": role, "email": email}).context["link"]


def join(link, username):
    return Client().post(link, {"username": username, "password1": PASSWORD, "password2": PASSWORD})


def test_an_invitation_makes_an_account_once(page, study):
    link = invite(page, study, "coordinator")
    assert link.split("/")[-2] not in study.invitations.get().digest
    assert Client().get(link).status_code == 200
    assert page.post(link).status_code == 302  # The owner tries their own link, and loses neither it nor their role.
    assert join(link, "ann")["Location"] == study.get_absolute_url()
    assert join(link, "bob").status_code == 404
    assert roles(study) == {"owner": "owner", "ann": "coordinator"}
    assert not User.objects.filter(username="bob").exists()


def test_an_invitation_ends_when_it_expires_is_revoked_or_its_maker_leaves(page, study, api):
    expired, revoked, orphaned = (invite(page, study) for _ in range(3))
    first, second, _ = study.invitations.all()
    study.invitations.filter(pk=first.pk).update(expires_at=timezone.now() - timedelta(seconds=1))
    api.delete(f"/api/v1/invitations/{second.pk}/")
    assert [Client().get(link).status_code for link in (expired, revoked, orphaned)] == [404, 404, 200]
    User.objects.create_user("ann")
    for username, role in (("ann", "owner"), ("owner", None)):
        api.put(f"/api/v1/studies/{study.pk}/members/", {"username": username, "role": role}, format="json")
    assert Client().get(orphaned).status_code == 404


def test_an_invitation_is_mailed_only_where_there_is_a_mail_server(page, study, settings, mailoutbox):
    invite(page, study, email="ann@example.org")
    settings.EMAIL_HOST = "127.0.0.1"
    link = invite(page, study, email="bob@example.org")
    assert [(mail.to, link in mail.body) for mail in mailoutbox] == [(["bob@example.org"], True)]


def test_a_study_keeps_an_owner(page, study):
    User.objects.create_user("ann")
    for username, role in (("ann", "viewer"), ("owner", "none")):
        page.post(reverse("study-member", args=[study.pk]), {"username": username, "role": role})
    assert roles(study) == {"owner": "owner", "ann": "viewer"}


def test_a_password_is_reset_by_mail_and_changed_on_the_page(client, settings, mailoutbox):
    User.objects.create_user("ann", "ann@example.org", "forgotten")
    assert "ppgweb password" in client.get("/reset/").text
    settings.EMAIL_HOST = "127.0.0.1"
    for _ in range(2):
        client.post("/reset/", {"email": "ann@example.org"})
    [mail] = mailoutbox
    form = client.get(re.search(r"http\S+", mail.body)[0])["Location"]
    client.post(form, {"new_password1": PASSWORD, "new_password2": PASSWORD})
    assert client.post("/sign-in/", {"username": "ann", "password": PASSWORD}).status_code == 302
    client.post(
        "/account/password/", {"old_password": PASSWORD, "new_password1": PASSWORD * 2, "new_password2": PASSWORD * 2}
    )
    assert User.objects.get().check_password(PASSWORD * 2)


def test_sign_in_is_throttled_per_user(client):
    for name in ("ann", "bob"):
        User.objects.create_user(name, password=PASSWORD)
    for _ in range(10):
        client.post("/sign-in/", {"username": "ann", "password": "guess"})
    answers = [client.post("/sign-in/", {"username": name, "password": PASSWORD}) for name in ("ann", "bob")]
    assert [answer.status_code for answer in answers] == [429, 302]


def test_a_sign_in_link_works_once(owner, study):
    path = links.path_for(owner)
    assert Client().get(path)["Location"] == study.get_absolute_url()
    assert Client().get(path)["Location"] == "/sign-in/"


def test_a_token_is_shown_once_stored_hashed_and_revocable(page, client):
    secret = page.post("/account/", {"name": "R script"}).context["secret"]
    token, headers = ApiToken.objects.get(), {"Authorization": f"Token {secret}"}
    assert secret not in token.digest + page.get("/account/").text
    assert client.get("/api/v1/studies/", headers=headers).status_code == 200
    page.post("/account/", {"revoke": token.pk})
    assert client.get("/api/v1/studies/", headers=headers).status_code == 401


def test_a_read_only_token_changes_nothing_and_makes_no_other(page, client, study):
    headers = {"Authorization": "Token " + page.post("/account/", {"name": "R", "read_only": "on"}).context["secret"]}
    assert client.get(f"/api/v1/studies/{study.pk}/", headers=headers).status_code == 200
    assert client.delete(f"/api/v1/studies/{study.pk}/", headers=headers).status_code == 403
    assert client.post("/api/v1/tokens/", {"name": "more"}, headers=headers).status_code == 403


def test_the_api_has_a_rate_limit(api, settings, monkeypatch):
    monkeypatch.setattr("ppgweb.api.guards.time", type("Clock", (), {"time": lambda: 100.0}))
    settings.API_WRITES_PER_MINUTE = 2
    answers = [api.post("/api/v1/studies/", {"name": "One more"}) for _ in range(3)]
    assert [answer.status_code for answer in answers] == [201, 201, 429]
    assert answers[-1]["Retry-After"] == "20"
    assert api.get("/api/v1/studies/").status_code == 200


def test_the_log_says_who_uploaded_edited_exported_and_deleted(recording, api, page, study):
    url = f"/api/v1/recordings/{recording.pk}/"
    api.patch(url, {"excluded_reason": "loose strap"}, format="json")
    for _ in range(2):
        api.get(url + "hr/?format=csv")
    api.delete(url)
    events = api.get(f"/api/v1/studies/{study.pk}/log/").json()["results"]
    assert [(e["username"], e["action"]) for e in events] == [
        ("owner", a) for a in ("deleted", "exported", "edited", "uploaded")
    ]
    assert "loose strap" in page.get(reverse("log", args=[study.pk])).text
