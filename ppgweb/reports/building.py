"""A report's job."""

import tempfile
from importlib import import_module

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.http import QueryDict

from ppgweb.jobs.running import SupersededError, finishing
from ppgweb.recordings import storage
from ppgweb.reports.models import Report
from ppgweb.results.cohort import Cohort
from ppgweb.results.selection import Selection
from ppgweb.results.stamps import stamp


def build(report: Report) -> None:
    """Each format is a module `as_<format>` with a function `write`."""
    with tempfile.TemporaryFile() as file:
        with transaction.atomic(), connection.cursor() as cursor:
            # One moment of the data, so that its tables agree with each other even while analyses finish.
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            built_from = stamp(report.recording or report.study)
            cohort = Cohort(report.study, Selection.parse(QueryDict(report.query)), report.recording)
            import_module(f"ppgweb.reports.as_{report.format}").write(cohort, file)
        file.seek(0)
        default_storage.save(report.path, File(file))
    try:
        with finishing(report):
            Report.objects.filter(pk=report.pk).update(stamp=built_from)
    except SupersededError:
        storage.forget([report.path])
        raise
