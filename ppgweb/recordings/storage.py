"""Uploaded bytes, and each recording's signals as the estimators read them, through Django's storage API."""

import hashlib
import io
from typing import IO

import numpy as np
from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from algorithms.recording import HrSeries
from algorithms.signals import Signal, Wrist


def _upload_path(sha256: str) -> str:
    return f"uploads/{sha256[:2]}/{sha256}"


def _signals_path(checksum: str) -> str:
    return f"signals/{checksum[:2]}/{checksum}.npz"


def _put(path: str, content: File) -> None:
    """A path names its content, so a whole copy is never written twice. One cut short by a crash is replaced."""
    if default_storage.exists(path):
        if default_storage.size(path) == content.size:
            return
        default_storage.delete(path)
    if (saved := default_storage.save(path, content)) != path:
        default_storage.delete(saved)  # Another process stored the same bytes meanwhile.


def save_upload(file: File) -> str:
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    _put(_upload_path(digest.hexdigest()), file)
    return digest.hexdigest()


def open_upload(sha256: str) -> IO[bytes]:
    return default_storage.open(_upload_path(sha256))


def delete_upload(sha256: str) -> None:
    default_storage.delete(_upload_path(sha256))


def save_signals(checksum: str, wrist: Wrist, device_hr: HrSeries | None) -> None:
    arrays = {"ppg": wrist.ppg.values, "ppg_clock": np.array([wrist.ppg.rate_hz, wrist.ppg.start_s])}
    if wrist.acc:
        arrays |= {"acc": wrist.acc.values, "acc_clock": np.array([wrist.acc.rate_hz, wrist.acc.start_s])}
    if device_hr:
        arrays["device_hr"] = np.array([device_hr.times_s, device_hr.hr_bpm])
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    _put(_signals_path(checksum), ContentFile(buffer.getvalue()))


def has_signals(checksum: str) -> bool:
    return default_storage.exists(_signals_path(checksum))


def load_signals(checksum: str) -> tuple[Wrist, HrSeries | None]:
    with default_storage.open(_signals_path(checksum)) as file, np.load(file) as arrays:
        ppg = Signal(arrays["ppg"], *arrays["ppg_clock"].tolist())
        acc = Signal(arrays["acc"], *arrays["acc_clock"].tolist()) if "acc" in arrays else None
        return Wrist(ppg, acc), HrSeries(*arrays["device_hr"]) if "device_hr" in arrays else None


def delete_signals(checksum: str) -> None:
    default_storage.delete(_signals_path(checksum))
