"""Input past a limit is refused by the real command, in 1 GiB of memory and 20 s of processor time."""

import pickle
import re
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest

from ppgweb.benchmarks.site import Site
from tests.helpers import csv_text

CAPPED = (
    "import resource; resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30));"
    "resource.setrlimit(resource.RLIMIT_CPU, (20, 20)); from ppgweb.cli import main; main()"
)
HUGE = 2**30


def oversized(path):
    with path.open("wb") as file:
        file.truncate(2 * 2**30 + 1)


def zip_that_claims(size, count, member="BVP.csv"):
    def write(path):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for number in range(count):
                archive.writestr(f"{number}/{member}", b"0\n" * 100)
                archive.filelist[-1].file_size = size

    return write


def mat_with_a_huge_header(path):
    def element(kind, data, size=None):
        return struct.pack("<II", kind, size or len(data)) + data + b"\0" * (-len(data) % 8)

    array = element(6, struct.pack("<II", 6, 0)) + element(5, struct.pack("<ii", 6, HUGE)) + element(1, b"sig")
    packed = zlib.compress(element(14, array + element(9, b"\0" * 64, 2**32 - 256), 2**32 - 128))
    path.write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed)


def hdf5_with_a_huge_array(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("sig", (HUGE, 6), float, chunks=(1024, 6))
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def pickle_with_a_huge_array(path):
    data = pickle.dumps({"signal": {"wrist": {"BVP": np.zeros((70000, 1))}}}, protocol=2)
    path.write_bytes(data.replace(struct.pack("<i", 70000), struct.pack("<i", HUGE)))


def pickle_with_a_huge_string(path):
    path.write_bytes(b"\x80\x04\x8e" + struct.pack("<Q", 8 * HUGE) + b"short")


def years_of_timestamps(path):
    times_s = 1.7e9 + np.arange(2000) / 64 + 1e8 * (np.arange(2000) > 1000)
    path.write_text(csv_text("timestamp,ppg", times_s.round(4), np.sin(np.arange(2000) / 10).round(3)))


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("BVP.csv", oversized, "PPGWEB_MAX_FILE_BYTES"),
        ("bomb.zip", zip_that_claims(HUGE, 5), "PPGWEB_MAX_UNPACKED_BYTES"),
        ("many.zip", zip_that_claims(200, 5001), "PPGWEB_MAX_ARCHIVE_MEMBERS"),
        ("bomb.xlsx", zip_that_claims(HUGE, 5, "sheet.xml"), "PPGWEB_MAX_UNPACKED_BYTES"),
        ("v5.mat", mat_with_a_huge_header, "damaged|PPGWEB_MAX"),
        ("v73.mat", hdf5_with_a_huge_array, "PPGWEB_MAX"),
        ("array.pkl", pickle_with_a_huge_array, "claims a size"),
        ("string.pkl", pickle_with_a_huge_string, "damaged"),
        ("years.csv", years_of_timestamps, "PPGWEB_MAX_RECORDING_HOURS"),
    ],
)
def test_it_is_refused_by_name(tmp_path, name, write, cause):
    write(tmp_path / name)
    environment = Site(tmp_path).environment | {"OPENBLAS_NUM_THREADS": "1"}
    ran = subprocess.run(
        [sys.executable, "-c", CAPPED, "estimate", tmp_path / name], env=environment, capture_output=True, text=True
    )
    assert (ran.returncode, ran.stdout, ran.stderr.count("\n")) == (1, "", 1), ran.stderr
    assert ran.stderr.startswith(f"ppgweb: {name}: ")
    assert re.search(cause, ran.stderr)
    assert "MemoryError" not in ran.stderr
