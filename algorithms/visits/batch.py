"""From a heap of files to recordings: the one path that uploads and the command line both take."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from algorithms.clock import alignment
from algorithms.core.errors import InputError
from algorithms.core.recording import NO_WRIST, Activity, Recording, Reference, Role
from algorithms.formats import readers
from algorithms.formats.contents import Contents, Context
from algorithms.formats.options import AmbiguousError, ReadOptions
from algorithms.formats.sources import Source, Store
from algorithms.heartbeats.pulses import VisiblePulses
from algorithms.visits import grouping, owners
from algorithms.visits.assembly import Assembly
from algorithms.visits.base_assembly import BaseAssembly, Company
from algorithms.visits.device_assembly import DeviceAssembly, as_own, as_reference
from algorithms.visits.group import Evidence, Group, Grouping, overlap, spans_overlap
from algorithms.visits.piece import Piece
from algorithms.visits.schedule import Timekeeper
from algorithms.visits.survey import Problem, Survey

# Files are read once to be grouped. Up to this much is kept, so that most need not be read again.
CACHE_BYTES = 256 * 2**20
# Two clocks that were both set differ by less than this.
_SOUND_CLOCKS_S = 5


@dataclass(frozen=True, eq=False)
class Parsed:
    """One file as it was read. `contents` is None if it could not be."""

    survey: Survey
    contents: Contents | None
    warnings: Sequence[str] = ()

    @property
    def size_bytes(self) -> int:
        signals = (self.contents.ppg, self.contents.acc, self.contents.ecg) if self.contents else ()
        return sum(signal.values.nbytes for signal in signals if signal)


class Batch:
    def __init__(self, store: Store, options: ReadOptions | Callable[[Source], ReadOptions] | None = None) -> None:
        """`options` may depend on the file, for a recording whose files came in different uploads."""
        self.store = store
        self._options = options or ReadOptions()
        self._cache: dict[Source, Parsed] = {}
        self._cached_bytes = 0
        self._matched: dict[tuple[Source, ...], tuple[float, float] | None] = {}
        # Those of the visit that is being loaded.
        self._assemblies: dict[Group, tuple[BaseAssembly, list[str]]] = {}
        self.evidence = Evidence(
            self.matches,
            self._same_heart,
            option=lambda survey, option: self._context(survey.source).answer(option),
            remembered=lambda survey: self._context(survey.source).options.by_layout,
        )

    def survey(
        self, sources: Iterable[Source], survey_all: Callable[[list[Source]], Iterable[Survey]] | None = None
    ) -> list[Survey]:
        """Every file, inside zips too. A file that cannot be read carries its problem.

        `survey_all` takes the place of `survey_file` on each, for a caller that reads several at once.
        """
        files, faults = self.store.expand(sources)
        failed = [Survey(source, problem=Problem(source.path, cause)) for source, cause in faults]
        return [*(survey_all(files) if survey_all else map(self.survey_file, files)), *failed]

    def survey_file(self, source: Source) -> Survey:
        return self._read(source).survey

    def keep(self, parsed: Parsed) -> Parsed:
        """So that it need not be read again, if there is room."""
        if self._cached_bytes + parsed.size_bytes <= CACHE_BYTES:
            self._cache[parsed.survey.source] = parsed
            self._cached_bytes += parsed.size_bytes
        return parsed

    def kept(self, groups: Iterable[Group]) -> list[Parsed]:
        """What is kept of the files of these groups' visits, for another batch to `keep`."""
        sources = {survey.source for group in groups for member in group.members for survey in member.files}
        return [self._cache[source] for source in sources if source in self._cache]

    def group(self, surveys: Sequence[Survey]) -> Grouping:
        return grouping.group(surveys, evidence=self.evidence)

    def matches(self, side: Survey, group: Group) -> bool:
        """Whether a reference file's heartbeats are surely those of this recording."""
        return self._span_in_reference_s(side, group) is not None

    def _span_in_reference_s(self, side: Survey, group: Group) -> tuple[float, float] | None:
        key = (side.source, *(survey.source for survey in group.signals))
        if key not in self._matched:
            self._matched[key] = self._match(side, group)
        return self._matched[key]

    def _match(self, side: Survey, group: Group) -> tuple[float, float] | None:
        # People on one protocol have heart rates so alike that only beats tell them apart.
        if group.role != Role.PPG and not any(survey.has_beats for survey in group.signals):
            return None
        try:
            assembly = self._assembly(
                replace(group, role=Role.PPG if group.role == Role.PPG else Role.DEVICE), [side], []
            )
            source, found = assembly.reference()
        except InputError:
            return None
        if not source or source.file != side.source.name or not found or found.status != "sure":
            return None
        # Intervals that only rise and fall alike prove little, unless their clocks and their folder agree too.
        is_beside = side.path.rpartition("/")[0] == group.signals[0].path.rpartition("/")[0]
        if found.score is None and not (is_beside and overlap(side, group) and abs(found.offset_s) < _SOUND_CLOCKS_S):
            return None
        start_s = found.reference_time_s(0) - source.start_s
        return start_s, start_s + assembly.timeline.duration_s

    def _same_heart(self, one: Group, other: Group) -> bool:
        """By where they lie in a reference that both match, or else by their own beats."""
        for side in one.references:
            if any(side.sha256 == theirs.sha256 for theirs in other.references):
                first, second = (self._span_in_reference_s(side, group) for group in (one, other))
                if first and second:
                    return spans_overlap(first, second)
        if other.role == Role.REFERENCE and one.role == Role.DEVICE and self.matches(other.signals[0], one):
            return True
        try:
            mine, theirs = (self._assembly(group, [], []).pulses for group in (one, other))
        except InputError:
            return False
        return alignment.align(mine, Reference("intervals", "", "none", theirs)).status == "sure"

    def load(self, group: Group) -> Recording:
        """Raises InputError, naming the file, if the signal itself cannot be used."""
        return self.load_with_pulses(group)[0]

    def load_with_pulses(self, group: Group) -> tuple[Recording, VisiblePulses]:
        """Also the pulses that its clock was settled with, so that a plot of them need not find them again."""
        self._assemblies = {member: self._assemblies[member] for member in group.members if member in self._assemblies}
        try:
            assembly, warnings = self._whole(group)
            with _naming(group):
                recording = assembly.recording(group.name, group.participant, self._company(group))
        finally:
            self._assemblies.pop(group, None)
        visit = group.visit.name if group.visit else group.name
        recording = replace(recording, warnings=(*warnings, *recording.warnings), device=group.device, visit=visit)
        return recording, assembly.visible_pulses if isinstance(assembly, Assembly) else VisiblePulses(NO_WRIST)

    def _whole(self, group: Group) -> tuple[BaseAssembly, list[str]]:
        if group not in self._assemblies:
            warnings: list[str] = []
            self._assemblies[group] = self._assembly(group, group.sides, warnings), warnings
            self._assemblies[group][0].manual = group.manual
            self._assemblies[group][0].borrowed_offset_s = group.borrowed_offset_s
        return self._assemblies[group]

    def _company(self, group: Group) -> Company:
        """The other devices are read only if there are activities to carry over."""
        kinds = {kind for member in group.members for survey in member.files for kind in survey.kinds}
        if len(group.members) == 1 or not kinds & {"activities", "button presses"}:
            return Company()
        keepers: list[tuple[Timekeeper, tuple[Activity, ...]]] = []
        for member in group.members:
            with suppress(InputError):  # It fails by itself, and says why.
                assembly = self._whole(member)[0]
                keepers.append((Timekeeper(assembly.timeline, assembly.anchor), assembly.marked))
        return Company([keeper for keeper, _ in keepers], next((one for one in keepers if one[1]), None))

    def _assembly(self, group: Group, sides: Sequence[Survey], warnings: list[str]) -> BaseAssembly:
        signals = [self._signal(survey, group, warnings) for survey in group.signals]
        others = [piece for survey in sides if (piece := self._side(survey, group, warnings))]
        context = self._context(group.signals[0].source)
        with _naming(group):
            if group.role != Role.PPG:
                return DeviceAssembly(signals, others, context.options.time_zone, group.role)
            chunks = [piece for piece in signals if piece.contents.ppg]
            own = [piece for piece in signals if not piece.contents.ppg]
            return Assembly(chunks, own + others, context.options.time_zone, context.answer("ppg_polarity"))

    def _signal(self, survey: Survey, group: Group, warnings: list[str]) -> Piece:
        read = self._read(survey.source)
        warnings += [f"{survey.source.name}: {warning}" for warning in read.warnings]
        needs_ppg = group.role == Role.PPG and survey is group.signals[0]
        if read.contents is None or not (
            read.survey.has_ppg if needs_ppg else read.survey.has_ppg or read.survey.series
        ):
            raise InputError(str(read.survey.problem or Problem(survey.path, NO_SIGNAL)))
        piece = Piece(survey.path, read.contents)
        if group.role == Role.PPG and not survey.has_ppg and survey.format == group.signals[0].format and survey.sensor:
            advice = "If a strap measured it, set holds to heart-rate."
            warnings.append(f"{survey.source.name}: It was taken as the wearable's own. {advice}")
        with _naming(group):
            return piece if read.survey.has_ppg or group.role == Role.REFERENCE else as_own(piece)

    def _side(self, survey: Survey, group: Group, warnings: list[str]) -> Piece | None:
        read, name = self._read(survey.source), survey.source.name
        if read.contents is None:
            warnings += [f"{name}: {read.survey.problem.message} It was left out."] if read.survey.problem else []
            return None
        if read.survey.has_ppg:
            return as_reference(Piece(survey.path, read.contents))
        warnings += [f"{name}: {warning}" for warning in read.warnings]
        own = _own_rows(read.contents, group)
        if len(schedules := sorted(set(own.activity_schedules) - {""})) > 1:
            warnings.append(
                f"{name}: It has overlapping rows for {', '.join(schedules[:5])}. This "
                "recording's name does not say which are its own, so all were used."
            )
        return Piece(survey.path, own)

    def _context(self, source: Source) -> Context:
        return Context(source.path, self._options(source) if callable(self._options) else self._options)

    def _read(self, source: Source) -> Parsed:
        return self._cache.get(source) or self.keep(self.parse(source))

    def parse(self, source: Source) -> Parsed:
        digest, context = hashlib.sha256(), self._context(source)
        try:
            data = self.store.read(source)
            context.companions = self.store.read_companions(source)
            for part in (data, *context.companions.values()):
                digest.update(part)
            contents = readers.read(data, source.suffix, context)
        except InputError as error:
            return Parsed(Survey(source, problem=_problem(source, error)), None)
        contents = replace(contents, device=context.override("device") or contents.device)
        return Parsed(Survey.of(source, digest.hexdigest(), contents), contents, context.warnings)


@contextmanager
def _naming(group: Group) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{group.signals[0].path}: {error}") from error


def _problem(source: Source, error: InputError) -> Problem:
    if isinstance(error, AmbiguousError):
        return Problem(source.path, str(error), "question", error.question)
    # A photo or a consent form in a folder is expected; one that was picked by itself is a mistake.
    passing = isinstance(error, readers.UnknownFormatError) and "/" in source.path
    return Problem(source.path, str(error), "skipped" if passing else "error")


def _own_rows(contents: Contents, group: Group) -> Contents:
    """From a sheet that covers the whole study, the rows about this recording."""
    if len(listed := set(contents.activity_owners) - {""}) > 1:
        mine = {owner for owner in listed if any(owners.is_about(owner, one) for one in group.members)} | {""}
        contents = _with_rows(contents, [owner in mine for owner in contents.activity_owners])
    if named := {name for name in set(contents.activity_schedules) if owners.is_named(name, group)}:
        contents = _with_rows(contents, [name in named or not name for name in contents.activity_schedules])
    return contents


def _with_rows(contents: Contents, kept: list[bool]) -> Contents:
    fields = ("activities", "activity_owners", "activity_schedules")
    rows: dict[str, Any] = {name: tuple(compress(getattr(contents, name), kept)) for name in fields}
    return replace(contents, **rows)


def problems(surveys: Sequence[Survey], found: Grouping, joined_earlier: bool = False) -> list[Problem]:
    """What the user should hear about the files. Faults in a recording's side files are among its warnings instead.

    `joined_earlier` says that some of them went to recordings that came before, so they need no signal of their own.
    """
    placed = {side.source for group in found.groups for side in group.sides}
    listed = [survey.problem for survey in surveys if survey.problem and survey.source not in placed]
    listed += [owners.unplaced_problem(side) for side in found.unplaced]
    listed += [duplicate_problem(copy, original.name) for copy, original in found.duplicates]
    listed += [visit.question for visit in found.visits if visit.question]
    if any(group.role != Role.REFERENCE for group in found.groups):
        listed += [alone_problem(group.signals[0]) for group in found.groups if group.role == Role.REFERENCE]
    if not (found.groups or joined_earlier) and not any(problem.level in ("error", "question") for problem in listed):
        tops = dict.fromkeys(survey.path.split("/")[0] for survey in surveys)
        advised = [Problem(survey.path, survey.advice) for survey in surveys if survey.advice]
        listed += advised or [Problem(top, NO_SIGNAL) for top in tops]
    return listed


NO_SIGNAL = "It holds no PPG, ECG, intervals or heart rate, so there is nothing to analyse."


def unused_line(surveys: Iterable[Survey], limit: int = 12) -> str:
    """One quiet line about a device's other files. Empty if there are none."""
    listed = list(dict.fromkeys(survey.source.name for survey in surveys if survey.is_unused))
    more = f" and {len(listed) - limit:,} more" if len(listed) > limit else ""
    return f"Other files, with nothing to analyse: {', '.join(listed[:limit])}{more}." if listed else ""


def alone_problem(reference: Survey) -> Problem:
    message = "No wearable's file clearly goes with it, so it is a visit of its own. One that comes later can join it."
    return Problem(reference.path, message, "warning")


def duplicate_problem(copy: Survey, original_name: str) -> Problem:
    return Problem(
        copy.path, f"It has the same bytes as the recording {original_name}, which is kept once.", "duplicate"
    )
