"""Reading files: `sources` finds them, `readers` parses each, `grouping` sorts them, and `assembly` joins them."""

from pathlib import Path

from algorithms.errors import InputError
from algorithms.formats import batch, sources
from algorithms.formats.options import ReadOptions
from algorithms.recording import Recording


def read_recordings(*paths: str | Path, options: ReadOptions | None = None) -> list[Recording]:
    """The recordings in these files, folders and zips. Raises InputError if any file cannot be used."""
    with sources.Store() as store:
        reader = batch.Batch(store, options)
        surveys = reader.survey(sources.from_paths(paths))
        found = reader.group(surveys)
        for problem in batch.problems(surveys, found):
            if problem.level in ("error", "question"):
                raise InputError(str(problem))
        return [reader.load(group) for group in found.groups]
