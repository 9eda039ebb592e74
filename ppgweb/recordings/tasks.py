"""One Celery task per kind of job. Each takes an id, and can safely run twice."""

from ppgweb.celery import app
from ppgweb.recordings import analysing, ingesting, jobs, preparing
from ppgweb.recordings.models import Analysis, Recording, Status, Upload


@app.task(name="ppgweb.upload")
def ingest_upload(pk: str) -> None:
    jobs.run(Upload, pk, ingesting.ingest)


@app.task(name="ppgweb.recording")
def prepare_recording(pk: str) -> None:
    jobs.run(Recording, pk, preparing.prepare)


@app.task(name="ppgweb.analysis")
def run_analysis(pk: str) -> None:
    jobs.run(Analysis, pk, analysing.analyse, recording__status=Status.DONE)
