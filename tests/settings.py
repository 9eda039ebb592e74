"""The real settings, on an embedded PostgreSQL in a folder of its own, so that tests never touch anyone's data."""

import atexit
import os
import shutil
import tempfile

os.environ["PPGWEB_DATA_DIR"] = tempfile.mkdtemp(prefix="ppgweb-test-")
atexit.register(shutil.rmtree, os.environ["PPGWEB_DATA_DIR"], ignore_errors=True)
for name in ("DATABASE_URL", "CELERY_BROKER_URL"):
    os.environ.pop(name, None)

from ppgweb.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
