"""Lets the readers in `algorithms.formats` read a study's stored files."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from algorithms.formats.batch import Batch
from algorithms.formats.grouping import Group
from algorithms.formats.options import ReadOptions
from algorithms.formats.sources import Source, Store
from ppgweb.recordings import storage
from ppgweb.recordings.models import Recording, UploadedFile
from ppgweb.studies.models import Study


def source_of(file: UploadedFile) -> Source:
    return Source(file.name, str(file.pk))


@contextmanager
def batch_for(study: Study) -> Iterator[Batch]:
    @cache
    def file(key: str) -> UploadedFile:
        return UploadedFile.objects.select_related("upload").get(pk=key, upload__study=study)

    def options(source: Source) -> ReadOptions:
        upload = file(source.key).upload
        return ReadOptions(study.time_zone, upload.answers, upload.layout_answers, upload.file_answers)

    with Store(lambda key: storage.open_upload(file(key).sha256)) as store:
        yield Batch(store, options)


def group_of(recording: Recording) -> Group:
    """The newest side files come first, so that they win over what they were added to replace."""
    inputs = sorted(recording.inputs.all(), key=lambda item: item.survey.path)
    inputs.sort(key=lambda item: item.file.upload.created_at, reverse=True)
    surveys = [item.survey for item in inputs]
    signals = sorted((survey for survey in surveys if survey.has_ppg), key=lambda survey: survey.span_s or (0, 0))
    return Group(signals, [s for s in surveys if not s.has_ppg], recording.name, recording.participant.code)
