import uuid
from collections.abc import Mapping
from typing import Any

from django.db import models, transaction
from django.urls import reverse

from algorithms import estimators
from algorithms.errors import ParameterError
from ppgweb.accounts.models import User


class Role(models.TextChoices):
    """Each role can do all that the ones before it can."""

    VIEWER = "viewer"
    COORDINATOR = "coordinator"
    OWNER = "owner"


class Study(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=200)
    time_zone = models.CharField(max_length=64, default="UTC")
    default_estimator = models.CharField(max_length=40, blank=True)
    # {estimator: {parameter: value}}, only where it differs from the estimator's own default.
    estimator_parameters = models.JSONField(default=dict, blank=True)
    # {table layout: {option: answer}}
    remembered_answers = models.JSONField(default=dict, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ("-created_at",)

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        # Fixed at creation, so that a later release's default never changes what a running study reports.
        self.default_estimator = self.default_estimator or estimators.DEFAULT
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("study", args=[self.pk])

    @classmethod
    def found(cls, owner: User, **fields: Any) -> "Study":
        with transaction.atomic():
            study = cls.objects.create(**fields)
            study.memberships.create(user=owner, role=Role.OWNER)
        return study

    def plan(self, names: list[str], parameters: Mapping[str, Mapping[str, object]]) -> dict[str, dict[str, Any]]:
        """The checked parameters for each estimator to run: the given ones over the study's defaults."""
        plan = {}
        for name in names or [self.default_estimator]:
            values = {**self.estimator_parameters.get(name, {}), **parameters.get(name, {})}
            plan[name] = vars(estimators.get(name).parameters(values))
        if unused := sorted(parameters.keys() - plan.keys()):
            raise ParameterError(f"There are parameters for {unused[0]!r}, which is not among the estimators.")
        return plan


class Membership(models.Model):
    study = models.ForeignKey(Study, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(User, models.CASCADE, related_name="memberships")
    role = models.CharField(max_length=12, choices=Role.choices)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["study", "user"], name="one_role_per_study")]

    def __str__(self) -> str:
        return f"{self.user} ({self.role})"


class Participant(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    study = models.ForeignKey(Study, models.CASCADE, related_name="participants")
    code = models.CharField(max_length=200)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["study", "code"], name="one_participant_per_code")]

    def __str__(self) -> str:
        return self.code

    @classmethod
    def with_code(cls, study: Study, code: str) -> "Participant":
        """ "p01" and "P01" are one person."""
        known = cls.objects.filter(study=study, code__iexact=code[:200]).first()
        return known or cls.objects.get_or_create(study=study, code=code[:200])[0]
