"""Turning the bytes of any text file into UTF-8 with plain line ends. Every text reader starts here."""

import codecs

from algorithms.errors import InputError
from algorithms.formats.contents import Context

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def to_utf8(data: bytes, context: Context) -> bytes:
    if not data.isascii() or b"\0" in data[:200]:
        data = _decode(data, context).replace("\ufeff", "").encode()
    data = data.rstrip(b"\0\x1a")
    if b"\0" in data:
        raise InputError("It is not a text file, or part of it has been overwritten with zeros.")
    if b"\r" in data[:65536]:
        if b"\r\r\n" in data[:65536]:
            return data.replace(b"\r\r\n", b"\n")
        if b"\n" not in data[:65536]:
            return data.replace(b"\r", b"\n")
    return data


def _decode(data: bytes, context: Context) -> str:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise InputError(f"It starts as {marked.upper()} text, but is damaged further on.") from None
    encoding = context.answer("encoding") or _guess_code_page(data, context)
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError):
        raise InputError(f"It is not text in the encoding {encoding}.") from None


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:200:2], data[1:200:2]
    if odd.count(0) > 0.7 * len(odd) and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > 0.7 * len(even) and not odd.count(0) else None


def _guess_code_page(data: bytes, context: Context) -> str:
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for line in data[: 2**20].splitlines() if not line.isascii())[:20000]
    candidates = from_bytes(sample, cp_isolation=["cp1252", "cp1251", "cp1250", "cp932", "gbk", "cp949", "cp850"])
    # A few accents fit many code pages equally well, and Western European Windows is by far the commonest.
    western = any("cp1252" in match.could_be_from_charset for match in candidates)
    best = candidates.best()
    encoding = "cp1252" if western or best is None else best.encoding
    context.warn(f"It is not Unicode, and was read as {encoding}. If its letters look wrong, set the option encoding.")
    return encoding
