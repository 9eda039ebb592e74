"""Django's settings. Without DATABASE_URL, importing them starts the embedded PostgreSQL."""

import os

import dj_database_url

from algorithms.errors import InputError
from ppgweb import embedded, environment
from ppgweb.base_settings import *  # noqa: F403

SECRET_KEY = environment.secret_key()
MEDIA_ROOT = environment.subfolder("files")
FILE_UPLOAD_TEMP_DIR = environment.subfolder("incoming")

_DATABASE_URL = os.environ.get("DATABASE_URL") or embedded.start()
if not _DATABASE_URL.startswith(("postgres://", "postgresql://")):
    raise InputError("DATABASE_URL must start with postgresql://, since only PostgreSQL is supported.")
DATABASES = {"default": dj_database_url.parse(_DATABASE_URL, conn_max_age=60, conn_health_checks=True)}

# Without Redis, the broker is two tables in the same database.
CELERY_BROKER_URL = (
    os.environ.get("CELERY_BROKER_URL") or "sqla+postgresql+psycopg2://" + _DATABASE_URL.split("://", 1)[1]
)
