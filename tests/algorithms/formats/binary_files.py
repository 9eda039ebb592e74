"""Small simulated files in each binary format."""

import io
import pickle
from datetime import date, time

import edfio
import fastavro
import h5py
import numpy as np
from scipy.io import savemat

from tests.helpers import ecg_wave


def mat(compressed=True, **variables):
    savemat(buffer := io.BytesIO(), variables, do_compression=compressed)
    return buffer.getvalue()


def mat_73(**variables):
    with h5py.File(buffer := io.BytesIO(), "w", userblock_size=512) as file:
        for name, array in variables.items():
            file[name] = array.T
    return b"MATLAB 7.3 MAT-file".ljust(512) + buffer.getvalue()[512:]


def spc_rows(simulated):
    ppg = simulated.wrist.ppg
    ecg = ecg_wave(simulated.beats_s, ppg.duration_s, 125)
    return np.vstack([ecg, ppg.values.T, ppg.values.T, simulated.wrist.acc.values.T])


def edf(simulated):
    wrist = simulated.wrist
    axes = [
        edfio.EdfSignal(axis * 9.80665, 64, label="wrist_low_noise_", physical_dimension="ms^-2")
        for axis in wrist.acc.values.T
    ]
    signals = [edfio.EdfSignal(wrist.ppg.values[:, 0], 64, label="wrist_ppg"), *axes]
    file = edfio.Edf(signals, recording=edfio.Recording(startdate=date(2023, 11, 14)), starttime=time(22, 13, 20))
    file.write(buffer := io.BytesIO())
    return buffer.getvalue()


def _avro_type(name, value):
    if isinstance(value, dict):
        return {
            "type": "record",
            "name": name,
            "fields": [{"name": k, "type": _avro_type(name + k, v)} for k, v in value.items()],
        }
    if isinstance(value, list):
        return {"type": "array", "items": _avro_type(name, value[0])}
    return {int: "long", float: "double", str: "string"}[type(value)]


def avro(wrist, start_s, first_s, last_s, serial="A1"):
    clock = {"timestampStart": round((start_s + first_s) * 1e6), "samplingFrequency": 64.0}
    counts = (wrist.acc.between(first_s, last_s).values * 2048).round().astype(int).T.tolist()
    scale = {"physicalMin": -16, "physicalMax": 16, "digitalMin": -32768, "digitalMax": 32768}
    raw = {
        "bvp": clock | {"values": wrist.ppg.between(first_s, last_s).values[:, 0].tolist()},
        "accelerometer": clock | {"imuParams": scale, **dict(zip("xyz", counts, strict=True))},
    }
    record = {"enrollment": {"participantID": "P9"}, "deviceSn": serial, "rawData": raw}
    fastavro.writer(buffer := io.BytesIO(), _avro_type("root", record), [record])
    return buffer.getvalue()


def subject_pickle(simulated, dalia, protocol=2):
    wrist, duration_s = simulated.wrist, round(simulated.wrist.ppg.duration_s)
    signal = {
        "wrist": {"BVP": wrist.ppg.values, "ACC": wrist.acc.values[::2] * (1 if dalia else 64)},
        "chest": {"ECG": ecg_wave(simulated.beats_s, duration_s, 700)[:, None]},
    }
    if dalia:
        rest = {
            "label": np.full(duration_s // 2 - 3, 77.0),
            "rpeaks": np.repeat(simulated.beats_s * 700, 2).astype(np.int32),
            "activity": np.repeat([1.0, 7.0], duration_s * 2)[:, None],
            "questionnaire": {"AGE": np.int64(30), "Gender": " m"},
        }
    else:
        rest = {"label": np.repeat([1, 6], duration_s * 350).astype(np.int32)}
    return pickle.dumps({"signal": signal, "subject": "S4", **rest}, protocol)
