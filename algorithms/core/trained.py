"""The shipped weights, and whether a recording is one that they were fitted on.

Each model has a JSON card that lists a fingerprint and a fold for every training recording. For such a recording,
the weights that never saw its fold are used, so no result is flattered. Without a fold, it is marked as seen.
A cut copy, such as one of WESAD's pickles, is traced to its recording through `landmarks.json`, which all cards share.
"""

import hashlib
import json
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.core import landmarks
from algorithms.core.signals import Signal

FOLDER = Path(__file__).parents[1] / "weights"
SEEN, OUT_OF_FOLD = "seen", "out-of-fold"
LANDMARKS = "landmarks"


@dataclass(frozen=True)
class Provenance:
    """`weights` names the file and its checksum. `training` is "", SEEN or OUT_OF_FOLD."""

    weights: str
    training: str = ""


def fingerprint(ppg: Signal) -> str:
    """From where the first samples rise and fall, so that another file format, scale or polarity does not change it."""
    rises = np.sign(np.nan_to_num(np.diff(ppg.values[:4096, 0]))).astype(np.int8)
    return hashlib.sha256(min(rises.tobytes(), (-rises).tobytes())).hexdigest()[:16]


@cache
def card(model: str) -> dict[str, Any]:
    return json.loads((FOLDER / f"{model}.json").read_text(encoding="utf-8"))


def sources(ppg: Signal) -> set[str]:
    """The PPG's own fingerprint, and that of each training recording with which it shares a passage."""
    fingerprints, kept = _landmarks()
    return {fingerprint(ppg), *fingerprints[landmarks.present(kept, ppg)].tolist()}


@cache
def _landmarks() -> tuple[np.ndarray, landmarks.Hashes]:
    """The fingerprint of each landmark's recording, and the landmarks."""
    kept = {mark: landmarks.from_text(text) for mark, text in card(LANDMARKS)["recordings"].items()}
    return np.repeat(list(kept), [len(hashes) for hashes in kept.values()]), np.concatenate(list(kept.values()))


def training_folds(model: str, ppg: Signal) -> set[int | None]:
    """The folds of the model's training recordings that the PPG holds signal of. It is empty for a new recording."""
    recordings = card(model)["recordings"]
    return {recordings[mark] for mark in sources(ppg) if mark in recordings}


def file_name(model: str, fold: int | None) -> str:
    return f"{model}.onnx" if fold is None else f"{model}-without-fold-{fold}.onnx"


class Network:
    """An ONNX file with one input."""

    def __init__(self, path: Path) -> None:
        self._session, self.version = _load(path)

    def __call__(self, inputs: np.ndarray) -> list[np.ndarray]:
        return self._session.run(None, {"input": inputs.astype(np.float32, copy=False)})


class Model(Network):
    """The shipped weights that are fair to this recording. `fold` is the one that they leave out, or None."""

    def __init__(self, name: str, ppg: Signal) -> None:
        self.card = card(name)
        folds = training_folds(name, ppg)
        # No weights are fair to a recording that was joined from several folds.
        self.fold: int | None = next(iter(folds)) if len(folds) == 1 else None
        super().__init__(FOLDER / file_name(name, self.fold))
        self.provenance = Provenance(self.version, "" if not folds else SEEN if self.fold is None else OUT_OF_FOLD)


@cache
def _load(path: Path) -> tuple[Any, str]:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = int(os.environ.get("OMP_NUM_THREADS") or min(os.cpu_count() or 1, 4))
    # Each network would otherwise keep a hundred megabytes of its own, which no other can use.
    options.enable_cpu_mem_arena = options.enable_mem_pattern = False
    # Spinning threads would take the cores from NumPy between two calls.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    return onnxruntime.InferenceSession(path.read_bytes(), options, providers=["CPUExecutionProvider"]), _version(path)


@cache
def _version(path: Path) -> str:
    return f"{path.stem}@{hashlib.sha256(path.read_bytes()).hexdigest()[:8]}" if path.exists() else ""


@cache
def is_current(weights: str) -> bool:
    """Whether a `Provenance.weights` names the files that are shipped now."""
    return all(_version(FOLDER / f"{named.partition('@')[0]}.onnx") == named for named in weights.split())
