"""What the API returns."""

from dataclasses import asdict
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as s

from algorithms import parameters
from algorithms.estimators.base import Method
from ppgweb.api.requests import ActivityFields
from ppgweb.recordings import progress
from ppgweb.recordings.models import Analysis, InputFile, Recording, Status, Upload


def _numbers() -> s.ListField:
    return s.ListField(child=s.FloatField(allow_null=True))


class HrSeries(s.Serializer):
    recording = s.ListField(child=s.CharField())
    start_s = s.ListField(child=s.IntegerField())
    end_s = s.ListField(child=s.IntegerField())
    hr_bpm = _numbers()
    low_bpm = _numbers()
    high_bpm = _numbers()
    quality = _numbers()
    usable = s.ListField(child=s.IntegerField())
    reference_bpm = _numbers()
    activity = s.ListField(child=s.CharField(allow_null=True))


class Figures(s.Serializer):
    n_windows = s.IntegerField(help_text="Windows with both an estimate and a reference.")
    coverage = s.FloatField(allow_null=True, help_text="Their share of the windows with a reference.")
    mae_bpm = s.FloatField(allow_null=True)
    rmse_bpm = s.FloatField(allow_null=True)
    bias_bpm = s.FloatField(allow_null=True, help_text="Estimate minus reference.")
    mape_percent = s.FloatField(allow_null=True)


class ActivityFigures(Figures):
    activity = s.CharField()


class Agreement(s.Serializer):
    estimator = s.CharField()
    overall = Figures()
    usable = Figures(help_text="Only the windows that the quality filter keeps.")
    activities = ActivityFigures(many=True)
    n_recordings = s.IntegerField()
    n_participants = s.IntegerField()
    n_seen_in_training = s.IntegerField(help_text="Recordings that the estimator was fitted on, which flatter it.")
    participant_mean_mae_bpm = s.FloatField(allow_null=True)
    participant_sd_mae_bpm = s.FloatField(allow_null=True)


class Problem(s.Serializer):
    file = s.CharField()
    message = s.CharField()
    level = s.ChoiceField(["error", "question", "warning", "duplicate", "skipped"])
    question = s.DictField(allow_null=True, help_text="`option`, `prompt`, `choices`, `layout` and `preview`.")


class File(s.ModelSerializer):
    path = s.CharField(source="survey.path")
    format = s.CharField(source="survey.format")
    holds = s.ListField(source="survey.kinds", child=s.CharField())

    class Meta:
        model = InputFile
        fields = ("id", "path", "format", "holds", "recordings")


class UploadState(s.Serializer):
    id = s.UUIDField()
    study = s.UUIDField()
    created_at = s.DateTimeField()
    status = s.ChoiceField(Status.values, help_text="It ends only once its analyses have.")
    recordings = s.ListField(child=s.UUIDField())
    problems = Problem(many=True)

    def to_representation(self, upload: Upload) -> dict[str, Any]:
        state = progress.upload_progress(upload)
        own = {"id": upload.pk, "study": upload.study_id, "created_at": upload.created_at}
        return super().to_representation(own | vars(state) | {"recordings": [r.pk for r in state.recordings]})


class AnalysisState(s.ModelSerializer):
    class Meta:
        model = Analysis
        fields = (
            *("estimator", "status", "error", "parameters", "code_version", "weights_version"),
            *("input_checksum", "training", "warnings", "summary"),
        )


class RecordingState(s.ModelSerializer):
    participant = s.CharField(source="participant.code")
    status = s.SerializerMethodField()
    activities = ActivityFields(many=True)
    analyses = AnalysisState(many=True)

    class Meta:
        model = Recording
        fields = (
            *("id", "study", "name", "participant", "status", "error", "simulated", "format", "start_utc"),
            *("duration_s", "ppg_rate_hz", "ppg_channels", "acc_rate_hz", "reference_kind", "reference_file"),
            *("alignment", "activities", "warnings", "analyses"),
        )

    @extend_schema_field(s.ChoiceField(Status.values))
    def get_status(self, recording: Recording) -> str:
        return progress.recording_status(recording)


class Estimator(s.Serializer):
    def get_fields(self) -> dict[str, Any]:
        texts = {name: s.CharField() for name in ("name", "label", "good_for", "needs", "source", "colour")}
        return texts | {"looks_ahead": s.BooleanField(), "parameters": s.SerializerMethodField()}

    def get_parameters(self, method: Method) -> list[dict[str, Any]]:
        return [asdict(parameter) for parameter in parameters.describe(method.parameters_type)]
