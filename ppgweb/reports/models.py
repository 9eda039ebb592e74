from django.db import models

from ppgweb.display.formatting import file_name
from ppgweb.jobs.models import Job
from ppgweb.recordings.models import Recording
from ppgweb.studies.models import Study

FORMATS = {
    "pdf": "application/pdf",
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}
_LONG_RECORDINGS = 20


class Report(Job):
    """A file for one state of the data. It is only a copy: when the data changes, the next request builds another."""

    WORK = "ppgweb.reports.building.build"

    study = models.ForeignKey(Study, models.CASCADE, related_name="reports")
    recording = models.ForeignKey(Recording, models.CASCADE, null=True, related_name="reports")
    format = models.CharField(max_length=4)
    query = models.TextField(blank=True)
    stamp = models.CharField(max_length=80)

    def __str__(self) -> str:
        return f"The {self.format} report of {self.recording or 'the study'}"

    @property
    def path(self) -> str:
        return f"reports/{self.pk}"

    @property
    def file_name(self) -> str:
        return f"{file_name(str(self.recording or self.study))} report.{self.format}"

    @property
    def is_long(self) -> bool:
        return self.recording.is_long if self.recording else self.study.recordings.count() > _LONG_RECORDINGS
