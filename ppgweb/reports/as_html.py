"""One HTML file that needs nothing else."""

import re
from pathlib import Path
from typing import IO

from django.contrib.staticfiles import finders
from django.template.loader import render_to_string

from ppgweb.reports.document import document
from ppgweb.results.cohort import Cohort


def write(cohort: Cohort, file: IO[bytes]) -> None:
    # The site's own modules, as one script.
    script = re.sub(r"^import .*$|^export ", "", _static("plot.js") + _static("charts.js"), flags=re.MULTILINE)
    assets = {"styles": _static("site.css"), "plotly": _static("plotly.min.js"), "script": script}
    file.write(render_to_string("reports/report.html", {"document": document(cohort), **assets}).encode())


def _static(name: str) -> str:
    return Path(str(finders.find(name))).read_text(encoding="utf-8")
