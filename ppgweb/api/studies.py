from uuid import UUID

from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from algorithms import estimators
from ppgweb.api import requests, responses
from ppgweb.api.base import View
from ppgweb.recordings import changes, progress
from ppgweb.studies import access
from ppgweb.studies.models import Role, Study


class Studies(View):
    serializer_class = requests.StudyFields

    @extend_schema(operation_id="studies_list", responses=requests.StudyFields(many=True))
    def get(self, request: Request) -> Response:
        """The studies that you are a member of."""
        return self.paged(access.studies_of(request.user), requests.StudyFields)

    @extend_schema(responses={201: requests.StudyFields})
    def post(self, request: Request) -> Response:
        """Create a study, with you as its owner."""
        study = Study.found(request.user, **self.parsed(requests.StudyFields).validated_data)  # type: ignore[arg-type]
        return Response(requests.StudyFields(study).data, 201)


class OneStudy(View):
    serializer_class = requests.StudyFields

    def get(self, request: Request, pk: UUID) -> Response:
        return Response(requests.StudyFields(self.fetch(Study)).data)

    def patch(self, request: Request, pk: UUID) -> Response:
        study = self.fetch(Study, Role.COORDINATOR)
        change = self.parsed(requests.StudyFields, instance=study, partial=True)
        changes.set_time_zone(study, change.validated_data.get("time_zone", study.time_zone))
        change.save()
        return Response(change.data)


class StudyRecordings(View):
    @extend_schema(responses=responses.RecordingState(many=True))
    def get(self, request: Request, pk: UUID) -> Response:
        return self.paged(progress.with_analyses(self.fetch(Study).recordings.all()), responses.RecordingState)


class Estimators(View):
    @extend_schema(responses=responses.Estimator(many=True))
    def get(self, request: Request) -> Response:
        """The registry: what each estimator is for, and its parameters."""
        return self.paged(list(estimators.METHODS.values()), responses.Estimator)
