"""The settings that need no database and touch no disk. `settings` completes them."""

import os
import re
from datetime import timedelta
from pathlib import Path
from typing import Any

from algorithms import __version__
from algorithms.formats import limits
from ppgweb.server import environment

_PACKAGE = Path(__file__).parents[1]
# A wheel carries templates and static files inside the package; a checkout has them beside it.
_ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

DEBUG = environment.flag("PPGWEB_DEBUG")
_HOSTS = [re.fullmatch(r"(.*?)(?::(\d+))?", item.lower(), re.S) for item in environment.items("PPGWEB_ALLOWED_HOSTS")]
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", *(host[1] for host in _HOSTS if host)]
# The public port of each host that was given with one.
HOST_PORTS = {host[1]: host[2] for host in _HOSTS if host and host[2] not in (None, "80", "443")}
PROXIES = environment.number("PPGWEB_PROXIES", int(environment.flag("PPGWEB_HTTPS")))
ROOT_URLCONF = "ppgweb.urls"
INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django_htmx",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "axes",
    "ppgweb.accounts",
    "ppgweb.studies",
    "ppgweb.jobs",
    "ppgweb.recordings",
    "ppgweb.hrv",
    "ppgweb.agreement",
    "ppgweb.reports",
    "ppgweb.searches",
]
MIDDLEWARE = [
    "ppgweb.server.proxies.restore_port",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "ppgweb.server.middleware.protective_headers",
    "django.middleware.http.ConditionalGetMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "ppgweb.accounts.lockouts.remember_browser",
    "axes.middleware.AxesMiddleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["django.templatetags.static", "ppgweb.pages.filters"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
TIME_ZONE = "UTC"
USE_I18N = False

AUTH_USER_MODEL = "accounts.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "sign-in"
LOGIN_REDIRECT_URL = "studies"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AXES_FAILURE_LIMIT, AXES_COOLOFF_TIME = 10, timedelta(minutes=15)
AXES_CLIENT_IP_CALLABLE = "ppgweb.accounts.lockouts.counted_address"
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_LOCKOUT_TEMPLATE = "accounts/locked.html"
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = AXES_VERBOSE = False

EMAIL_HOST = os.environ.get("PPGWEB_SMTP_HOST", "")
EMAIL_PORT, EMAIL_TIMEOUT = environment.number("PPGWEB_SMTP_PORT", 587), 15
EMAIL_HOST_USER, EMAIL_HOST_PASSWORD = (os.environ.get(f"PPGWEB_SMTP_{name}", "") for name in ("USER", "PASSWORD"))
EMAIL_USE_SSL = EMAIL_PORT == 465
EMAIL_USE_TLS = not EMAIL_USE_SSL and (EMAIL_PORT == 587 or bool(EMAIL_HOST_PASSWORD))
DEFAULT_FROM_EMAIL = os.environ.get("PPGWEB_SMTP_FROM") or EMAIL_HOST_USER or "ppgweb@localhost"

if environment.flag("PPGWEB_HTTPS"):
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT, SECURE_REDIRECT_EXEMPT = True, ["^healthz$"]
    SECURE_HSTS_SECONDS, SECURE_HSTS_INCLUDE_SUBDOMAINS, SECURE_HSTS_PRELOAD = 365 * 86400, True, True

CACHES = {
    name: {
        "BACKEND": "django.core.cache.backends.locmem.LocMemCache",
        "LOCATION": name,
        "OPTIONS": {"MAX_ENTRIES": size},
    }
    for name, size in (("default", 20000), ("series", 250), ("results", 30))
}
STORAGES: dict[str, dict[str, Any]] = {
    "default": {"BACKEND": "ppgweb.server.disk.DiskStorage"},
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
if bucket := os.environ.get("PPGWEB_S3_BUCKET"):
    _S3 = {
        "bucket_name": bucket,
        "endpoint_url": os.environ.get("PPGWEB_S3_ENDPOINT") or None,
        "max_memory_size": 2**26,
    }
    STORAGES["default"] = {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": _S3}

STATIC_URL = "/static/"
STATICFILES_DIRS = [_ASSETS / "static"]
STATICFILES_FINDERS = [
    "django.contrib.staticfiles.finders.FileSystemFinder",
    "django.contrib.staticfiles.finders.AppDirectoriesFinder",
    "ppgweb.server.static_files.PlotlyFinder",
]
# Served from where they are installed, so that there is no collectstatic step.
WHITENOISE_USE_FINDERS = True

DATA_UPLOAD_MAX_NUMBER_FILES = limits.ARCHIVE_MEMBERS.value + 1
DATA_UPLOAD_MAX_NUMBER_FIELDS = limits.ARCHIVE_MEMBERS.value + 20000
# The fields of an upload hold each file's path.
DATA_UPLOAD_MAX_MEMORY_SIZE = 2**22 + 2**11 * limits.ARCHIVE_MEMBERS.value
FILE_UPLOAD_HANDLERS = [
    "django.core.files.uploadhandler.MemoryFileUploadHandler",
    "ppgweb.server.spooling.SpoolingHandler",
]

CELERY_ACCEPT_CONTENT = ["json"]
CELERY_TASK_IGNORE_RESULT = True
# Celery would connect anew for every task, which costs PostgreSQL as much as the task's queries.
CELERY_DB_REUSE_MAX = 1000
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None

API_READS_PER_MINUTE = environment.number("PPGWEB_API_READS_PER_MINUTE", 20000)
API_WRITES_PER_MINUTE = environment.number("PPGWEB_API_WRITES_PER_MINUTE", 600)
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "ppgweb.api.guards.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated", "ppgweb.api.guards.TokenAllows"],
    "DEFAULT_THROTTLE_CLASSES": ["ppgweb.api.guards.PerMinute"],
    "DEFAULT_RENDERER_CLASSES": ["ppgweb.api.renderers.JsonRenderer"],
    "DEFAULT_SCHEMA_CLASS": "ppgweb.api.schema.Schema",
    "EXCEPTION_HANDLER": "ppgweb.api.errors.handle",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "ppgweb",
    "DESCRIPTION": "Upload wrist recordings, and fetch their heart rate and its error against the reference.",
    "VERSION": __version__,
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": ["ppgweb.api.schema.add_errors"],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"validatorUrl": None},
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s[%(process)d]%(job)s: %(message)s"}},
    "filters": {"job": {"()": "ppgweb.server.logs.JobFilter"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain", "filters": ["job"]}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "django": {"level": "ERROR"},
        "waitress.queue": {"level": "ERROR"},
        "ppgweb": {"level": "INFO" if environment.flag("PPGWEB_LOG_JOBS") else "WARNING"},
    },
}
