"""EDF and EDF+ files."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from algorithms.errors import InputError
from algorithms.formats import channels, protocols, sampling
from algorithms.formats.contents import Contents, Context
from algorithms.formats.tables import times
from algorithms.recording import Activity


def read(data: bytes, context: Context) -> Contents:
    import edfio

    if not data.startswith(b"0 "):
        raise InputError("It is not an EDF file.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        edf = edfio.read_edf(data, header_encoding="latin-1")
        if any("record" in str(warning.message) for warning in caught):
            context.warn("It is not as long as its header says, so it may have been cut short.")
        if not edf.signals or not edf.num_data_records:
            raise InputError("It holds no signals.")
        if not edf.is_continuous:
            raise InputError("It is a discontinuous EDF+ file. Export it as continuous EDF.")
        duration_s = _duration_without_padding_s(edf.signals)
        found = [_channel(signal, duration_s) for signal in edf.signals]
        start_s = _start_utc_s(edf, context)
    contents = channels.assemble("EDF", found, start_s, context)
    noted = [Activity(a.text, a.onset, a.onset + a.duration) for a in edf.annotations if a.duration and a.text]
    activities = (noted or protocols.physionet_wrist(context.stem)) if contents.ppg else ()
    origin_s = start_s or 0.0
    return replace(
        contents, activities=tuple(Activity(a.label, a.start_s + origin_s, a.end_s + origin_s) for a in activities)
    )


def _channel(signal: Any, duration_s: float) -> channels.Channel:
    values = signal.data[: round(duration_s * signal.sampling_frequency)]
    return channels.Channel(
        signal.label, signal.physical_dimension, sampling.at_rate(values, signal.sampling_frequency)
    )


def _duration_without_padding_s(signals: Any) -> float:
    """Converters fill the last record with the digital minimum. One dead channel must not pass for that."""
    ends_s = [
        (np.flatnonzero(signal.digital != signal.digital_min)[-1:].sum() + 1) / signal.sampling_frequency
        for signal in signals
    ]
    return float(np.sort(ends_s)[len(ends_s) // 2])


def _start_utc_s(edf: Any, context: Context) -> float | None:
    try:
        start = edf.startdatetime
    except ValueError:  # Anonymised.
        return None
    return None if start.year == 1985 else times.local_to_unix_s(start, context)
