"""The PDF. Typst reads the document as JSON, so no text of a user's is ever taken for markup."""

import json
import tempfile
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

import typst

from ppgweb.display.blocks import SHADES, Block, Charts, Table
from ppgweb.reports import drawing
from ppgweb.reports.document import DISCLAIMER, document
from ppgweb.results.cohort import Cohort

# Matplotlib's DejaVu Sans has Latin, Greek and Cyrillic. Noto adds most scripts, and the system's fonts the rest.
_FONT_PACKAGES = (
    *("matplotlib", "noto_cjk_sans_otc", "justmytype_intl_rtl"),
    *("justmytype_intl_south_asia", "justmytype_intl_sea", "justmytype_intl_africa"),
)
_MAX_COLUMNS = 9


def write(cohort: Cohort, file: IO[bytes]) -> None:
    content = document(cohort)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        blocks = [part for block in content.blocks for part in _as_data(block, folder)]
        data = {"title": content.title, "subtitle": content.subtitle, "footer": DISCLAIMER, "shades": SHADES}
        (folder / "report.json").write_text(json.dumps(data | {"blocks": blocks}), encoding="utf-8")
        (folder / "report.typ").write_bytes(Path(__file__).with_name("report.typ").read_bytes())
        fonts = [str(Path(spec.origin).parent) for name in _FONT_PACKAGES if (spec := find_spec(name)) and spec.origin]
        file.write(typst.compile(str(folder / "report.typ"), font_paths=fonts))


def _as_data(block: Block, folder: Path) -> list[dict[str, Any]]:
    if isinstance(block, Charts):
        for chart in block.charts:
            (folder / f"{chart.id}.svg").write_bytes(drawing.svg(chart))
        charts = [{"file": f"{c.id}.svg", "title": c.title, "note": c.note, "wide": c.wide} for c in block.charts]
        return [{"kind": block.kind, "charts": charts}] if charts else []
    data = asdict(block) | {"kind": block.kind}
    if not isinstance(block, Table) or len(block.header) <= _MAX_COLUMNS + (3 if block.id == "hrv-figures" else 0):
        return [data]
    # Too wide for the page: it goes on in further tables, each with the first column again.
    size = _MAX_COLUMNS - 1
    return [
        data
        | {
            "title": block.title + (" (continued)" if first > 1 else ""),
            "note": block.note if first + size >= len(block.header) else "",
            "header": [data["header"][0], *data["header"][first : first + size]],
            "rows": [[row[0], *row[first : first + size]] for row in data["rows"]],
        }
        for first in range(1, len(block.header), size)
    ]
