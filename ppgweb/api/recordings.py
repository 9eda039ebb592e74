from uuid import UUID

from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from algorithms.recording import Activity
from ppgweb.api import requests, responses
from ppgweb.api.base import View
from ppgweb.recordings import analysing, changes
from ppgweb.recordings.models import Recording


def _state(pk: UUID, status: int = 200) -> Response:
    return Response(responses.RecordingState(Recording.objects.get(pk=pk)).data, status)


class OneRecording(View):
    @extend_schema(responses=responses.RecordingState)
    def get(self, request: Request, pk: UUID) -> Response:
        return Response(responses.RecordingState(self.fetch(Recording)).data)

    @extend_schema(request=requests.RecordingChange, responses=responses.RecordingState)
    def patch(self, request: Request, pk: UUID) -> Response:
        """Rename it, give it to another participant, or set the reference's clock by hand."""
        recording, change = self.fetch(Recording), self.parsed(requests.RecordingChange).validated_data
        if "offset_s" in change:
            changes.set_offset(recording, change["offset_s"], change["drift_ppm"])
        changes.rename(
            recording, change.get("name", recording.name), change.get("participant", recording.participant.code)
        )
        return _state(pk)

    @extend_schema(responses={204: None})
    def delete(self, request: Request, pk: UUID) -> Response:
        """Delete it, with its results and the uploaded files that only it uses."""
        changes.delete_recording(self.fetch(Recording))
        return Response(status=204)


class Activities(View):
    @extend_schema(request=requests.ActivityList, responses=responses.RecordingState)
    def put(self, request: Request, pk: UUID) -> Response:
        """Replace the activities. The errors follow at once, and no estimator runs again."""
        recording, rows = self.fetch(Recording), self.parsed(requests.ActivityList).validated_data["activities"]
        changes.set_activities(recording, None if rows is None else [Activity(**row) for row in rows])
        return _state(pk)


class Analyses(View):
    @extend_schema(request=requests.AnalysisRequest, responses={202: responses.RecordingState})
    def post(self, request: Request, pk: UUID) -> Response:
        """Run estimators on it. Each replaces its own earlier result."""
        recording = self.fetch(Recording)
        analysing.request(recording, self.parsed(requests.AnalysisRequest).plan(recording.study))
        return _state(pk, 202)
