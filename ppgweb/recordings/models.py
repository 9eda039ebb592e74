import uuid
from functools import cached_property
from typing import Any

from django.db import models
from django.urls import reverse

from algorithms.formats.assembly import clipped
from algorithms.formats.survey import Survey
from algorithms.recording import Activity
from ppgweb.accounts.models import User
from ppgweb.recordings.fields import SeriesField
from ppgweb.studies.models import Participant, Study


class Status(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


UNFINISHED = (Status.QUEUED, Status.RUNNING)


class Job(models.Model):
    """A row that a worker has something to do for. Only the holder of `claim` may write the outcome."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    status = models.CharField(max_length=8, choices=Status.choices, default=Status.QUEUED, db_index=True)
    claim = models.UUIDField(null=True, editable=False)
    attempts = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)
    created_at = models.DateTimeField(auto_now_add=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        abstract = True


class Upload(Job):
    """Files that came together. The job reads them and groups them into recordings."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="uploads")
    created_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    # {estimator: parameters}
    plan = models.JSONField(default=dict)
    # The three kinds of answer in `ReadOptions`. The study's are copied, so forgetting one changes no old recording.
    answers = models.JSONField(default=dict)
    layout_answers = models.JSONField(default=dict)
    file_answers = models.JSONField(default=dict)
    # Set when the files were added on a recording's own page.
    target = models.ForeignKey("Recording", models.SET_NULL, null=True, related_name="+")
    simulated = models.BooleanField(default=False)
    recordings: "models.ManyToManyField[Recording, Any]" = models.ManyToManyField("Recording", related_name="uploads")
    problems = models.JSONField(default=list)
    problems_dismissed = models.BooleanField(default=False)

    class Meta:
        ordering = ("-created_at",)

    def __str__(self) -> str:
        return f"Upload {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.pk])


class UploadedFile(models.Model):
    """The bytes are in storage under their SHA-256, unchanged."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="files")
    name = models.TextField()
    sha256 = models.CharField(max_length=64, db_index=True)
    size_bytes = models.BigIntegerField()

    class Meta:
        ordering = ("name",)

    def __str__(self) -> str:
        return self.name

    @property
    def study(self) -> Study:
        return self.upload.study


class InputFile(models.Model):
    """An uploaded file, or one inside an uploaded zip, and what was found in it."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    file = models.ForeignKey(UploadedFile, models.CASCADE, related_name="inputs")
    summary = models.JSONField()
    # Once someone has placed or removed a file, grouping leaves it alone.
    placed_by_hand = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.survey.path

    @cached_property
    def survey(self) -> Survey:
        return Survey.from_dict(self.summary)

    @property
    def study(self) -> Study:
        return self.file.upload.study


class Recording(Job):
    """The job joins its files, aligns the reference, and stores the signals that the analyses read."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="recordings")
    participant = models.ForeignKey(Participant, models.RESTRICT, related_name="recordings")
    name = models.CharField(max_length=250)
    simulated = models.BooleanField(default=False)
    inputs = models.ManyToManyField(InputFile, related_name="recordings")

    # What people entered.
    manual_offset_s = models.FloatField(null=True)
    manual_drift_ppm = models.FloatField(default=0)
    edited_activities = models.JSONField(null=True)

    # What the job found. All of it can be rebuilt.
    format = models.CharField(max_length=60, blank=True)
    start_utc = models.DateTimeField(null=True)
    duration_s = models.FloatField(null=True)
    ppg_rate_hz = models.FloatField(null=True)
    ppg_channels = models.PositiveSmallIntegerField(null=True)
    acc_rate_hz = models.FloatField(null=True)
    input_checksum = models.CharField(max_length=64, blank=True)
    reference_kind = models.CharField(max_length=20, blank=True)
    reference_file = models.TextField(blank=True)
    reference_bpm = SeriesField()
    alignment = models.JSONField(null=True)
    alignment_plot = models.JSONField(null=True)
    file_activities = models.JSONField(default=list)
    presses_s = SeriesField()
    warnings = models.JSONField(default=list)

    class Meta:
        ordering = ("name", "created_at")

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("recording", args=[self.pk])

    @property
    def activities(self) -> tuple[Activity, ...]:
        rows = self.file_activities if self.edited_activities is None else self.edited_activities
        return clipped([Activity(**row) for row in rows], self.duration_s or 0)


class Analysis(Job):
    """One estimator's series for one recording, on the common grid."""

    SERIES = ("hr_bpm", "low_bpm", "high_bpm", "quality", "usable", "fault")

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="analyses")
    estimator = models.CharField(max_length=40)
    parameters = models.JSONField(default=dict)
    code_version = models.CharField(max_length=40, blank=True)
    weights_version = models.CharField(max_length=200, blank=True)
    input_checksum = models.CharField(max_length=64, blank=True)
    # "out-of-fold" or "seen", if the estimator was trained on this very recording.
    training = models.CharField(max_length=12, blank=True)
    hr_bpm = SeriesField()
    low_bpm = SeriesField()
    high_bpm = SeriesField()
    quality = SeriesField()
    usable = SeriesField()
    fault = SeriesField()
    warnings = models.JSONField(default=list)
    # The figures that lists show, so that they need not load the series.
    summary = models.JSONField(default=dict)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["recording", "estimator"], name="one_analysis_per_estimator")]

    def __str__(self) -> str:
        return f"{self.estimator} on {self.recording}"
