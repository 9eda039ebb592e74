"""A table out of delimited text or a workbook, whatever its delimiter, title lines and decimal sign."""

import csv
import io
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from algorithms.core.signals import Bools, Floats, Ints
from algorithms.formats import names
from algorithms.formats.contents import Context
from algorithms.formats.names import Meaning
from algorithms.formats.tables import numbers, plain

_HEAD_BYTES = 65536
_HEAD_ROWS = 200
_WHITESPACE = r"\s+"
_NO_VALUES = re.compile(r'(?:[\s,;|"]|-?nan|#?n/?a|null|none)*', re.I)
# A preview is stored with its question, so it shows none of these.
_PERSONAL = re.compile(r"\b(lat|lon|lng|latitude|longitude|serial|mac|email)\b|^((first|last|full|user) ?)?name$")
_UNIT_ROW = re.compile(r"[\[(']?(-|m?s|sec|[uµn]s|bpm|[muµ]?v|m?g|m/s.*|a\.?u\.?|hz|counts?|hh:mm.*)?[\])']?", re.I)


@dataclass(frozen=True, eq=False)
class Table:
    """`frame` has numbered columns, and each row's line number as its index. Empty rows are left out.

    The rows start at `first_line`, empty or not. `other_lines` are among them, but are no rows: comments, for one.
    """

    names: list[str]
    has_header: bool
    title: list[str]
    frame: pd.DataFrame
    context: Context
    first_line: int | None = None
    other_lines: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    # What the columns are, where a maker's layout knows that better than their names say.
    meanings: Sequence[Meaning] = ()

    def __len__(self) -> int:
        return len(self.frame)

    def places(self) -> Ints:
        return places(self.frame.index.to_numpy(), self.first_line, self.other_lines)

    def only(self, kept: Bools) -> "Table":
        """As if the other rows had never been written."""
        others = np.union1d(self.other_lines, self.frame.index[~kept])
        return replace(self, frame=self.frame[kept], other_lines=others)

    def numbers(self, column: int) -> Floats:
        return numbers.parse(self.frame[column], self.names[column], self.context)

    def matrix(self, columns: list[int]) -> Floats:
        return np.stack([self.numbers(column) for column in columns]).T

    def texts(self, column: int) -> list[str]:
        return [_tidy(cell) for cell in self.frame[column]]

    @staticmethod
    def text(cell: object) -> str:
        return _tidy(cell)

    def is_numeric(self, column: int) -> bool:
        cells = self.first_values(column)
        return sum(map(numbers.is_number, cells)) > len(cells) / 2

    def first_values(self, column: int) -> list[str]:
        cells = map(_tidy, self.frame[column].dropna())
        return list(islice((cell for cell in cells if cell.lower() not in numbers.MISSING), 50))

    def find(self, name_or_number: str) -> int:
        if found := names.find(name_or_number, self.names):
            return found[0]
        raise InputError(f"It has no column {name_or_number!r}. Its columns are: {', '.join(self.names)}.")


def places(lines: Ints, first_line: int | None, other_lines: Ints | None = None) -> Ints:
    """Each row's number from 0, counting the empty rows too. Leaving those out would move all that follows them."""
    found = lines - (lines[0] if first_line is None else first_line)
    if other_lines is not None:
        found = found - np.searchsorted(other_lines, lines)
    # An empty line after every row is only how the file was saved.
    steps = np.diff(found)
    return found // steps.min() if len(steps) and steps.min() > 1 else found


@dataclass(frozen=True, eq=False)
class Delimited:
    """Text split into cells as far as needed to recognise it. `rows` has one entry per line, empty or not."""

    data: bytes
    delimiter: str
    rows: list[list[str]]

    @classmethod
    def sniff(cls, data: bytes) -> "Delimited":
        head = data[:_HEAD_BYTES] if len(data) > _HEAD_BYTES and b"\n" in data[:_HEAD_BYTES] else data[: 2**23]
        lines = head.decode(errors="replace").replace("\r\n", "\n").split("\n")[: -1 if len(head) < len(data) else None]
        filled = list(islice((i for i, line in enumerate(lines) if not _NO_VALUES.fullmatch(line)), _HEAD_ROWS))
        lines = _with_quoted_breaks_joined(lines[: max(filled, default=0) + 1])
        delimiter = _delimiter([lines[i] for i in filled if lines[i].strip()])
        return cls(data, delimiter, [[] if _NO_VALUES.fullmatch(line) else _split(line, delimiter) for line in lines])

    def filled(self) -> list[int]:
        return [line for line, row in enumerate(self.rows) if row]

    def body(self, first_line: int, width: int, as_text: bool = False) -> pd.DataFrame:
        """The rows from `first_line` on (counted from 0)."""
        offset = self._offset(first_line)
        stream = io.BytesIO(self.data)
        stream.seek(offset)
        try:
            frame = self._parse(stream, width, as_text)
        except (pd.errors.ParserError, pd.errors.ParserWarning):
            frame = self._parse_ragged(offset, first_line, width)
        frame.index = pd.RangeIndex(first_line + 1, first_line + 1 + len(frame))
        return _without_empty_rows(frame)

    def samples(self, first_line: int, width: int) -> pd.DataFrame:
        """As `body`, for rows that should hold only numbers. Whole ones may come as floats."""
        may_be_plain = len(self.data) > _HEAD_BYTES and self.delimiter == "," and not self._has_commas_in_numbers()
        if not may_be_plain or (values := plain.columns(self.data, self._offset(first_line), width)) is None:
            return self.body(first_line, width)
        return pd.DataFrame(values.T, pd.RangeIndex(first_line + 1, first_line + 1 + values.shape[1]), copy=False)

    def _offset(self, line: int) -> int:
        offset = 0
        for _ in range(line):
            offset = self.data.find(b"\n", offset) + 1 or len(self.data)
        return offset

    def _has_commas_in_numbers(self) -> bool:
        """Then a point may group thousands, and no parser must read "1.234" for us."""
        return any(numbers.has_comma(cell) for row in self.rows for cell in row if "," in cell)

    def _parse(self, stream: io.BytesIO, width: int, as_text: bool) -> pd.DataFrame:
        as_text |= self._has_commas_in_numbers()
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return pd.read_csv(
                stream,
                sep=self.delimiter,
                names=range(width),
                index_col=False,
                dtype=object if as_text else None,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=["", "nan", "NaN"],
            )

    def _parse_ragged(self, offset: int, first_line: int, width: int) -> pd.DataFrame:
        rows = [_split(line, self.delimiter) for line in re.split(r"\r?\n", self.data[offset:].decode())]
        for line, row in enumerate(rows, first_line + 1):
            if len(row) > width and not row[0].startswith("#"):
                raise InputError(f"Line {line} has {len(row)} values, but the table has {width} columns.")
        return pd.DataFrame([[cell or None for cell in (row + [""] * width)[:width]] for row in rows], dtype=object)


def _with_quoted_breaks_joined(lines: list[str]) -> list[str]:
    """A cell with a line break in it goes on its first line, and leaves the next ones empty."""
    lines = lines.copy()
    for first in range(len(lines)):
        if lines[first].count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', lines[first]):
            last = next((line for line in range(first + 1, min(first + 10, len(lines))) if '"' in lines[line]), None)
            if last and re.match(r'[^"]*"($|[,;\t|])', lines[last]):
                lines[first : last + 1] = [" ".join(lines[first : last + 1]), *[""] * (last - first)]
    return lines


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _WHITESPACE:
        return line.split()
    try:
        is_plain = '"' not in line and "\r" not in line and delimiter != " "
        parts = (
            line.split(delimiter)
            if is_plain
            else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        )
        cells = [cell.strip() for cell in parts]
    except csv.Error:
        cells = [line.strip()]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(lines: list[str]) -> str:
    body = lines[-60:]
    stated = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.I) if lines else None
    # The line may have outlived a change of delimiter. A single column has none to show.
    if stated and (stated[1] in body[-1] or len(re.findall("[,;\t]", body[-1])) < 2):
        return stated[1]
    unquoted = [re.sub(r'"[^"]*"', "", line) if '"' in line else line for line in body]
    for delimiter in ("\t", ";", "|"):
        if sum(delimiter in line for line in unquoted) > 0.6 * len(body):
            return delimiter
    if any("," in line for line in lines) and _is_one_column_with_commas(lines):
        return ";"
    if sum("," in line for line in body) > 0.6 * len(body):
        return ","
    spaced = sum(sum(map(numbers.is_number, line.split())) > 1 for line in body if len(line.split()) > 1)
    return _WHITESPACE if spaced > 0.6 * len(body) else ","


def _is_one_column_with_commas(lines: list[str]) -> bool:
    """Whether "0,812" is one number. Two columns would have two names, and a comma on every line."""
    values = [line.strip() for line in lines if re.fullmatch(r"\s*-?\d+(,\d+)?\s*", line)]
    if len(values) < 0.6 * len(lines) or not any("," in value for value in values):
        return False
    above = lines[: [line.strip() for line in lines].index(values[0])]
    if above and not re.search("[:=]", above[-1]):
        return "," not in above[-1]
    padded = any(re.search(r",0\d", value) for value in values)
    small = all(re.match(r"[012],", value) for value in values)
    return padded or small or not all("," in value for value in values)


def _is_data(row: list[str]) -> bool:
    if numbers.is_sheet_error(row[0]):
        return True
    return not row[0].startswith("#") and any(numbers.is_number(cell) or looks_like_time(cell) for cell in row)


def looks_like_time(cell: str) -> bool:
    return len(cell) < 45 and bool(
        re.match(r"(\S*\d\S* +|\w+ \w+,? \d+,? +|\d[\d-]+T)?\d+:\d\d|\d+[-/.]\d+[-/.]\d+", cell)
    )


def from_text(text: Delimited, context: Context) -> Table:
    filled = text.filled()
    data = [line for line in filled if _is_data(text.rows[line])]
    if not data:
        raise InputError("It has no rows of numbers or times.")
    usual = Counter(len(text.rows[line]) for line in data).most_common(1)[0][0]
    first = _with_faulty_first_rows(text, _first_data_line(text, data, usual), usual)
    above = [line for line in filled if line < first]
    header = _header(text, above, usual)
    width = max(len(header or ()), *(len(text.rows[line]) for line in data if line >= first))
    if header and width > len(header) and usual <= len(header):
        width = len(header)
    if header is None and len(data) == 1 and width > 10:  # One long row is one column.
        title = [" ".join(text.rows[line]) for line in above]
        return _table(None, title, pd.DataFrame(text.rows[first], dtype=object), context)
    return from_rows(text, first, header, width, context)


def from_rows(text: Delimited, first: int, header: list[str] | None, width: int, context: Context) -> Table:
    """The table whose values start on the line `first`, counted from 0."""
    above = [line for line in text.filled() if line < first]
    title = [" ".join(text.rows[line]) for line in above]
    body = text.body(first, width)
    frame = _without_notes(body, text.rows[above[-1]] if header and above else None, context)
    return replace(
        _table(header, title, frame, context),
        first_line=_first_row_line(text, above[-1] + 1 if above else 0, first) + 1,
        other_lines=body.index.difference(frame.index).to_numpy() if len(frame) < len(body) else np.zeros(0, np.int64),
    )


def _first_row_line(text: Delimited, after_header: int, first_data: int) -> int:
    """A line or two of nothing above the values is spacing. More of them, or "nan", stand for lost rows."""
    between = text.data[: 2**23].split(b"\n", first_data)[after_header:first_data] if first_data > after_header else []
    return after_header if len(between) > 2 or re.search(rb"[A-Za-z]", b"".join(between)) else first_data


def _first_data_line(text: Delimited, data: list[int], usual: int) -> int:
    """Title lines such as "Sample rate, 64" have numbers too, but a header follows them or their shape is off."""
    for line in reversed(text.filled()):
        row = text.rows[line]
        before = [earlier for earlier in data if earlier < line]
        titles_only = all(not numbers.is_number(text.rows[earlier][0]) for earlier in before)
        if line not in data and line < data[-1] and len(before) <= 30 and len(row) >= usual and titles_only:
            later = min(later for later in data if later > line)
            if not before or not any(_same_shape(text.rows[earlier], text.rows[later]) for earlier in before):
                return later
    return data[0]


def _with_faulty_first_rows(text: Delimited, first: int, usual: int) -> int:
    """A first row with no readable number, such as "n/a,true" or "about 5", is not the header if that is above it."""
    faulty = first
    for line in reversed([line for line in text.filled() if line < first][-6:]):
        row = text.rows[line]
        if any(names.meaning(cell).role for cell in row):
            return faulty if len(row) >= usual else first
        no_value = row[0].lower() in numbers.MISSING or (len(row) == usual and re.search(r"(^| )\d", row[0]))
        if not no_value or row[0].startswith("#") or _is_remark(row) or is_unit_row(row):
            break
        faulty = line
    return first


def _same_shape(row: list[str], other: list[str]) -> bool:
    return [_is_data([cell]) for cell in row] == [_is_data([cell]) for cell in other]


def _header(text: Delimited, above: list[int], usual: int) -> list[str] | None:
    rows = [text.rows[line] for line in above if not text.rows[line][0].lower().startswith("sep=")]
    if len(rows) > 1 and is_unit_row(rows[-1]):
        units = rows[-1] + [""] * len(rows[-2])
        rows[-1] = [
            f"{name} ({unit.strip('[]()')})" if unit.strip("-") else name
            for name, unit in zip(rows[-2], units, strict=False)
        ]
    header = next((row for row in reversed(rows) if len(row) >= usual and not _is_remark(row)), None)
    if header is None and rows and len(rows[-1]) == usual - 1 > 1 and not _is_remark(rows[-1]):
        raise InputError(f"Its header has {usual - 1} names, but its rows have {usual} values.")
    return header and [header[0].lstrip("#% "), *header[1:]]


def is_unit_row(row: list[str]) -> bool:
    return all(map(_UNIT_ROW.fullmatch, row))


def _is_remark(row: list[str]) -> bool:
    return len(row) == 1 and (bool(re.search(r"[:=]", row[0])) or len(row[0].split()) > 4)


def _without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    if frame[0].dtype.kind not in "iuf":
        frame[0] = frame[0].mask(frame[0].astype(str).str.isspace())
    return frame.dropna(how="all") if frame[0].hasnans else frame


def _without_notes(frame: pd.DataFrame, header: list[str] | None, context: Context) -> pd.DataFrame:
    """Drop comments and repeats of the header anywhere, and lines of text under the table."""
    if frame[0].dtype.kind in "iuf":
        return frame
    first = frame[0].fillna("").astype(str).str.strip()
    drop = first.str.startswith("#") & ~first.str.fullmatch(numbers.SHEET_ERROR.pattern)
    if header and header[0]:
        drop |= first == header[0]
    frame, first = frame[~drop], first[~drop]
    while len(frame) > 1 and _is_data([first.iloc[0]]) and re.match(r"[^\W\d]{3}", last := first.iloc[len(frame) - 1]):
        if _is_data([last]) or last.lower() in numbers.MISSING or (len(frame) + 3 <= len(first)):
            break
        context.warn(f"Line {frame.index[-1]} ({last[:40]!r}) is a note under the table, and was left out.")
        frame = frame.iloc[:-1]
    return frame


def _table(header: list[str] | None, title: list[str], frame: pd.DataFrame, context: Context) -> Table:
    if frame.empty:
        raise InputError("It has no rows of numbers or times.")
    given = (header or []) + [""] * frame.shape[1]
    titles = [_tidy(name) or f"column {column + 1}" for column, name in enumerate(given[: frame.shape[1]])]
    context.layout = ", ".join(titles).casefold()[:300] if header else _headerless_layout(context.stem, len(titles))
    shown = frame.head(6).to_numpy(object, copy=True)
    shown[:, [bool(_PERSONAL.search(" ".join(names.words(name)))) for name in titles]] = "…"
    context.preview = [titles[:12], *([_tidy(cell)[:40] for cell in row[:12]] for row in shown)]
    return Table(titles, header is not None, title, frame, context)


def _headerless_layout(stem: str, width: int) -> str:
    """With no column names to go by, an answer carries over only to files that are named alike."""
    return f"{width} unnamed column{'s' * (width > 1)} in files named {re.sub(r'[0-9]+', '#', stem.casefold())}"


def _tidy(cell: object) -> str:
    if pd.isna(cell):
        return ""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", unicodedata.normalize("NFC", text)).split())
