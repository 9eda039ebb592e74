import hashlib
import secrets
import uuid

from django.contrib.auth.models import AbstractUser
from django.db import models


class User(AbstractUser):
    def reset_password(self) -> str:
        password = secrets.token_urlsafe(15)
        self.set_password(password)
        self.save()
        return password


class ApiToken(models.Model):
    """Only a digest is kept, so a copy of the database opens nothing."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, unique=True)
    read_only = models.BooleanField(default=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ("created_at",)

    def __str__(self) -> str:
        return self.name

    @classmethod
    def issue(cls, user: User, name: str, read_only: bool = False) -> str:
        secret = secrets.token_hex(24)
        cls.objects.create(user=user, name=name, read_only=read_only, digest=cls.digest_of(secret))
        return secret

    @staticmethod
    def digest_of(secret: str) -> str:
        return hashlib.sha256(secret.encode()).hexdigest()
