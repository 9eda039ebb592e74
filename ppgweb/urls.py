from django.contrib.auth import views as auth
from django.urls import include, path, reverse_lazy

from ppgweb.pages import accounts, health, recordings, searches, studies, study_settings, uploads

urlpatterns = [
    path("", studies.index, name="studies"),
    path("studies/<uuid:pk>/", studies.detail, name="study"),
    path("studies/<uuid:pk>/results/", studies.live_results, name="study-results"),
    path("studies/<uuid:pk>/upload/", uploads.to_study, name="study-upload"),
    path("studies/<uuid:pk>/settings/", study_settings.edit, name="study-settings"),
    path("studies/<uuid:pk>/members/", study_settings.set_member, name="study-member"),
    path("studies/<uuid:pk>/forget/", study_settings.forget_answer, name="study-forget"),
    path("studies/<uuid:pk>/searches/", searches.index, name="searches"),
    path("searches/<uuid:pk>/", searches.detail, name="search"),
    path("searches/<uuid:pk>/adopt/", searches.adopt, name="search-adopt"),
    path("uploads/<uuid:pk>/", uploads.detail, name="upload"),
    path("uploads/<uuid:pk>/answer/", uploads.answer, name="upload-answer"),
    path("uploads/<uuid:pk>/retry/", uploads.retry, name="upload-retry"),
    path("uploads/<uuid:pk>/dismiss/", uploads.dismiss, name="upload-dismiss"),
    path("files/<uuid:pk>/", uploads.file_detail, name="file"),
    path("files/<uuid:pk>/move/", uploads.move_file, name="file-move"),
    path("originals/<uuid:pk>/", uploads.download, name="original"),
    path("recordings/<uuid:pk>/", recordings.detail, name="recording"),
    path("recordings/<uuid:pk>/spectra/", recordings.spectra, name="recording-spectra"),
    path("recordings/<uuid:pk>/upload/", uploads.to_recording, name="recording-upload"),
    path("recordings/<uuid:pk>/analyse/", recordings.analyse, name="recording-analyse"),
    path("recordings/<uuid:pk>/activities/", recordings.set_activities, name="recording-activities"),
    path("recordings/<uuid:pk>/clock/", recordings.set_clock, name="recording-clock"),
    path("recordings/<uuid:pk>/rename/", recordings.rename, name="recording-rename"),
    path("recordings/<uuid:pk>/delete/", recordings.delete, name="recording-delete"),
    path("sign-in/", auth.LoginView.as_view(template_name="accounts/sign_in.html"), name="sign-in"),
    path("sign-in/<int:user_id>/<str:token>/", accounts.sign_in_by_link, name="sign-in-link"),
    path("sign-out/", auth.LogoutView.as_view(), name="sign-out"),
    path("account/", accounts.account, name="account"),
    path(
        "account/password/",
        accounts.PasswordChange.as_view(template_name="accounts/password.html", success_url=reverse_lazy("account")),
        name="password",
    ),
    path("healthz", health.healthz, name="healthz"),
    path("api/v1/", include("ppgweb.api.urls")),
]
