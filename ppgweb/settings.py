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
# Without these, a machine that vanished would hold its jobs' locks for hours.
_KEEPALIVE = "-c tcp_keepalives_idle=60 -c tcp_keepalives_interval=10 -c tcp_keepalives_count=6"
DATABASES["default"]["OPTIONS"] = {
    "connect_timeout": 10,
    "options": _KEEPALIVE,
    **DATABASES["default"].get("OPTIONS", {}),
}

# Without Redis, the broker is two tables in the same database.
CELERY_BROKER_URL = (
    os.environ.get("CELERY_BROKER_URL") or "sqla+postgresql+psycopg2://" + _DATABASE_URL.split("://", 1)[1]
)
CELERY_BROKER_TRANSPORT_OPTIONS = (
    {"pool_pre_ping": True}
    if CELERY_BROKER_URL.startswith("sqla+")
    else {"socket_connect_timeout": 3, "socket_timeout": 10}
)
