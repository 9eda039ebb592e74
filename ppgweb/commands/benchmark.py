import argparse

from algorithms.core.errors import InputError
from algorithms.training import datasets
from ppgweb.benchmarks import (
    accuracy,
    ecg,
    hard_cases,
    hrv,
    hrv_error,
    hrv_speed,
    intervals,
    quality,
    server,
    speed,
    sweep,
    whole_command,
)

SECTIONS = {
    "errors": accuracy.errors,
    "fusion": accuracy.fusion,
    "clinical": accuracy.clinical,
    "rhythm": accuracy.rhythms,
    "sweep": sweep.sweep,
    "tapir-stages": accuracy.tapir_stages,
    "left-out": accuracy.left_out,
    "references": accuracy.references,
    "hard-cases": hard_cases.hard_cases,
    "intervals": intervals.coverage,
    "r-peaks": ecg.r_peaks,
    "reference-rhythm": ecg.rhythm,
    "quality": quality.engine,
    "checks": quality.checks,
    "rmssd": hrv_error.rmssd,
    "hrv-track": hrv_error.track,
    "hrv": hrv.against_straps,
    "hrv-formulas": hrv.formulas,
    "hrv-time": hrv_speed.time_by_length,
    "hrv-memory": hrv_speed.ecg_memory,
    "spear": hrv.spear,
    "command": whole_command.against_neurokit,
    "speed": speed.against_neurokit,
    "long": speed.long_recordings,
    "reading": speed.reading,
    "throughput": server.throughput,
    "dashboard": server.dashboard,
    "three-days": server.three_days,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)} (default: all)")


def run(options: argparse.Namespace) -> None:
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        raise InputError(f"There is no section {unknown[0]!r}. Choose from: {', '.join(SECTIONS)}.")
    datasets.root()
    for name in options.sections or SECTIONS:
        try:
            print(f"## {name}\n\n{SECTIONS[name]()}\n", flush=True)
        except ModuleNotFoundError as error:
            raise InputError(f"The section {name} needs {error.name}. Install ppgweb with its dev extra.") from error
