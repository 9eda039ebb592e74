"""Writing the JSON half of a model card: what the code needs to know about a model's training."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from algorithms import datasets, trained
from algorithms.training import corpus


def write(folder: Path, model: str, trained_on: Iterable[str], folded: bool = True, **facts: Any) -> None:
    """Unless `folded`, there are no weights that leave a fold out, so results on these recordings are marked."""
    recordings = {
        trained.fingerprint(recording.wrist.ppg): fold if folded else None
        for name in trained_on
        for fold, recording in zip(corpus.folds(name), datasets.for_training(name), strict=True)
    }
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in (facts | {"recordings": recordings}).items())
    (folder / f"{model}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
