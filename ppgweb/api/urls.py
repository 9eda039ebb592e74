from django.urls import path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from ppgweb.api import recordings, results, searches, studies, uploads

app_name = "api"
urlpatterns = [
    path("studies/", studies.Studies.as_view(), name="studies"),
    path("studies/<uuid:pk>/", studies.OneStudy.as_view(), name="study"),
    path("studies/<uuid:pk>/recordings/", studies.StudyRecordings.as_view(), name="study-recordings"),
    path("studies/<uuid:pk>/uploads/", uploads.StudyUploads.as_view(), name="study-uploads"),
    path("studies/<uuid:pk>/agreement/", results.StudyAgreement.as_view(), name="study-agreement"),
    path("studies/<uuid:pk>/searches/", searches.StudySearches.as_view(), name="searches"),
    path("searches/<uuid:pk>/", searches.OneSearch.as_view(), name="search"),
    path("searches/<uuid:pk>/adopt/", searches.Adoption.as_view(), name="search-adopt"),
    path("uploads/<uuid:pk>/", uploads.OneUpload.as_view(), name="upload"),
    path("uploads/<uuid:pk>/answers/", uploads.UploadAnswers.as_view(), name="upload-answers"),
    path("uploads/<uuid:pk>/files/", uploads.UploadFiles.as_view(), name="upload-files"),
    path("files/<uuid:pk>/", uploads.OneFile.as_view(), name="file"),
    path("recordings/<uuid:pk>/", recordings.OneRecording.as_view(), name="recording"),
    path("recordings/<uuid:pk>/hr/", results.HeartRate.as_view(), name="hr"),
    path("recordings/<uuid:pk>/agreement/", results.RecordingAgreement.as_view(), name="recording-agreement"),
    path("recordings/<uuid:pk>/activities/", recordings.Activities.as_view(), name="activities"),
    path("recordings/<uuid:pk>/analyses/", recordings.Analyses.as_view(), name="analyses"),
    path("recordings/<uuid:pk>/uploads/", uploads.RecordingUploads.as_view(), name="recording-uploads"),
    path("estimators/", studies.Estimators.as_view(), name="estimators"),
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(url_name="api:schema"), name="docs"),
]
