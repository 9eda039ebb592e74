"""Reading recordings from the command line's paths, with the answers that the site would ask for as options."""

import argparse
import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import redirect_stderr
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain, groupby
from typing import Any, TypeVar

from algorithms import series
from algorithms.clock import alignment
from algorithms.core.errors import InputError, NoBeatsError
from algorithms.core.recording import Recording, Role
from algorithms.formats import RecordStore, sources
from algorithms.formats.options import OPTIONS, ReadOptions, check_answers, check_time_zone
from algorithms.visits import batch
from algorithms.visits.group import Group
from algorithms.visits.schedule import clipped
from algorithms.visits.survey import Problem, Survey
from ppgweb.commands import cores, progress

Result = TypeVar("Result")


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="files, folders or zips")
    clocks = parser.add_argument_group("clocks")
    clocks.add_argument("--time-zone", default="UTC", help="for files with local clock times (default: UTC)")
    clocks.add_argument("--offset-s", type=float, help="add this to the reference's times, and do not search")
    clocks.add_argument("--drift-ppm", type=float, default=0.0, help="how fast --offset-s grows")
    clocks.add_argument("--activity-offset-s", type=float, default=0.0, help="add this to the activities' times")
    answers = parser.add_argument_group("answers, for files that leave something open")
    for name, option in OPTIONS.items():
        choices = f": {', '.join(option.choices)}" if option.choices else ""
        answers.add_argument(_flag(name), metavar="VALUE", help=option.help + choices)
    answers.add_argument(
        "--file-option",
        action="append",
        default=[],
        metavar="FILE:NAME=VALUE",
        help="overrule what was recognised in matching files, as in hr.csv:holds=device-heart-rate",
    )


def name_and_value(setting: str) -> tuple[str, str]:
    name, equals, value = setting.partition("=")
    if not equals:
        raise InputError(f"{setting!r} must have the form NAME=VALUE.")
    return name.strip().replace("-", "_"), value.strip()


def warn(message: str) -> None:
    print(f"ppgweb: warning: {message}", file=sys.stderr)


def print_table(table: dict[str, list], header: bool) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    series.write_csv(sys.stdout, table, header)


def warnings_of(recording: Recording) -> list[str]:
    warnings = list(recording.warnings)
    if (found := recording.alignment) and found.status in ("unsure", "stated"):
        outcome = "It is used at those times." if found.scored else "It is left out; --offset-s sets the offset."
        warnings.append(f"The reference's clock is in doubt. {found.explanation} {outcome}")
    elif found and found.lag_in_offset:
        warnings.append(f"The reference was moved by {found.offset_s:+.0f} s. {found.explanation}")
    return warnings


@dataclass(frozen=True)
class _Outcome:
    """Of the work on one recording. `said` is all that it had for stderr."""

    said: str
    value: Any = None
    failure: str = ""
    problem: Problem | None = None
    has_no_beats: bool = False


class Files:
    """A file that fails is reported and does not hold up the others; `failed` then sets the exit status."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.failed = self._passed_over = False
        self.problems: list[Problem] = []
        self.unused: list[str] = []

    def fail(self, message: str) -> None:
        print(f"ppgweb: {message}", file=sys.stderr)
        self.failed = True

    def print_csv(self, table_of: Callable[[Recording], dict[str, list]]) -> int:
        """One table for all the recordings. Returns the exit status."""
        return self.print_tables(self.results(table_of))

    def print_tables(self, tables: Iterable[dict[str, list]]) -> int:
        written = False
        for table in tables:
            print_table(table, header=not written)
            written = True
        return int(self.failed or (self._passed_over and not written))

    def recordings(self) -> Iterator[Recording]:
        return self.results(lambda recording: recording, n_jobs=1)

    def results(self, work: Callable[[Recording], Result], n_jobs: int | None = None) -> Iterator[Result]:
        """What `work` makes of each recording, in order. With several jobs it runs in other processes."""
        found_files = sources.from_paths(self.options.paths)
        if not found_files:
            raise InputError(f"{', '.join(self.options.paths)}: There are no files in it.")
        n_jobs = n_jobs or getattr(self.options, "jobs", 1) or cores.default_jobs(file.key for file in found_files)
        with RecordStore() as store, cores.Pool(n_jobs) as pool:
            reader = batch.Batch(store, self._read_options())
            groups = self._grouped(reader, reader.survey(found_files, partial(self._surveyed, reader, pool)))
            outcomes = self._outcomes(reader, pool, groups, partial(_outcome, work, self.options.activity_offset_s))
            for outcome in progress.counted(outcomes, len(groups), "Analysing", "recordings"):
                sys.stderr.write(outcome.said)
                self._passed_over |= outcome.has_no_beats
                self.problems += [outcome.problem] if outcome.problem else []
                if outcome.failure:
                    self.fail(outcome.failure)
                elif not outcome.has_no_beats:
                    yield outcome.value

    def _surveyed(self, reader: batch.Batch, pool: cores.Pool, files: list[sources.Source]) -> Iterable[Survey]:
        surveys: Iterable[Survey] = map(reader.survey_file, files)
        if pool.n_jobs > 1 and len(files) > 1:
            options = self._read_options()
            found = pool.in_order(partial(_parsed_apart, options, file) for file in files)
            surveys = (one if isinstance(one, Survey) else reader.keep(one).survey for one in found)
        return progress.counted(surveys, len(files), "Reading", "files")

    def _grouped(self, reader: batch.Batch, surveys: list[Survey]) -> list[Group]:
        found = reader.group(surveys)
        for problem in batch.problems(surveys, found):
            self._report(problem)
        self.unused = [survey.path for survey in surveys if survey.is_unused]
        if line := batch.unused_line(surveys):
            print(f"ppgweb: {line}", file=sys.stderr)
        for group in found.groups:
            if self.options.offset_s is not None and group.role != Role.REFERENCE:
                group.manual = alignment.manual(self.options.offset_s, self.options.drift_ppm)
        return found.groups

    def _outcomes(
        self, reader: batch.Batch, pool: cores.Pool, groups: list[Group], work: Callable[..., _Outcome]
    ) -> Iterable[_Outcome]:
        """The devices of a visit go to one job, since they share their reference."""
        visits = [list(members) for _, members in groupby(groups, lambda group: group.visit or group)]
        if pool.n_jobs == 1 or len(visits) < 2:
            return (work(reader, group) for group in groups)
        options = self._read_options()
        tasks = [partial(_outcomes_apart, options, reader.kept(members), members, work) for members in visits]
        return chain.from_iterable(pool.all_in_order(tasks))

    def _read_options(self) -> ReadOptions:
        by_file: dict[str, dict[str, str]] = {}
        for setting in self.options.file_option:
            pattern, _, answer = setting.rpartition(":")
            by_file.setdefault(pattern or "*", {}).update(check_answers(dict([name_and_value(answer)])))
        answers = check_answers({name: getattr(self.options, name) for name in OPTIONS})
        return ReadOptions(check_time_zone(self.options.time_zone), answers, by_file=by_file)

    def _report(self, problem: Problem) -> None:
        self.problems.append(problem)
        if question := problem.question:
            choices = f" ({', '.join(question.choices)})" if question.choices else ""
            self.fail(f"{problem.file}: {question.prompt} Answer with {_flag(question.option)}{choices}.")
        elif problem.level == "error":
            self.fail(str(problem))
        else:
            warn(str(problem))


def _outcome(work: Callable[[Recording], Any], activity_offset_s: float, reader: batch.Batch, group: Group) -> _Outcome:
    try:
        recording = reader.load(group)
    except InputError as error:
        path = group.signals[0].path
        return _Outcome("", failure=str(error), problem=Problem(path, str(error).removeprefix(f"{path}: ")))
    if activity_offset_s:
        recording = replace(
            recording, activities=clipped(recording.activities, recording.duration_s, activity_offset_s)
        )
    with redirect_stderr(io.StringIO()) as said:
        for warning in warnings_of(recording):
            warn(f"{recording.name}: {warning}")
        try:
            value = work(recording)
        except NoBeatsError as error:
            warn(f"{recording.name}: {error}")
            return _Outcome(said.getvalue(), has_no_beats=True)
        except InputError as error:
            return _Outcome(said.getvalue(), failure=f"{recording.name}: {error}")
    return _Outcome(said.getvalue(), value)


@cache
def _store_of_this_job() -> RecordStore:
    """It keeps a zip open from one task to the next."""
    return RecordStore()


def _parsed_apart(options: ReadOptions, file: sources.Source) -> batch.Parsed | Survey:
    """A large file is read again when its turn comes, so that no other process has to hold it."""
    parsed = batch.Batch(_store_of_this_job(), options).parse(file)
    return parsed if parsed.size_bytes < batch.CACHE_BYTES / 4 else parsed.survey


def _outcomes_apart(
    options: ReadOptions, files: Sequence[batch.Parsed], groups: Sequence[Group], work: Callable[..., _Outcome]
) -> list[_Outcome]:
    reader = batch.Batch(_store_of_this_job(), options)
    for parsed in files:
        reader.keep(parsed)
    return [work(reader, group) for group in groups]
