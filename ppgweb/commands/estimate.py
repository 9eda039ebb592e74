import argparse
from functools import partial

from algorithms import estimators, pipeline, series
from algorithms.agreement.summary import has_pulse
from algorithms.core.recording import Recording
from algorithms.heartbeats import reference
from ppgweb.commands import cores, reading


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--estimator", default=estimators.DEFAULT, help=f"one of {', '.join(estimators.METHODS)} (default: %(default)s)"
    )
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter of the estimator")
    cores.add_arguments(parser)
    reading.add_arguments(parser)


def run(options: argparse.Namespace) -> int:
    parameters = dict(reading.name_and_value(setting) for setting in options.set)
    estimators.get(options.estimator).parameters(parameters)
    return reading.Files(options).print_csv(partial(_estimate, estimator=options.estimator, parameters=parameters))


def _estimate(recording: Recording, estimator: str, parameters: dict[str, str]) -> dict[str, list]:
    result = pipeline.analyse_recording(recording, estimator, parameters)
    for warning in (*result.warnings, *([] if has_pulse(result.fault) else ["No pulse was found in it."])):
        reading.warn(f"{recording.name}: {warning}")
    reference_bpm = reference.on_grid(recording.reference, recording.alignment, recording.n_windows)
    reference_rhythm = reference.rhythm_on_grid(recording.reference, recording.alignment, recording.n_windows)
    device = recording.device or None
    return series.columns(recording.name, result, reference_bpm, recording.activities, device, reference_rhythm)
