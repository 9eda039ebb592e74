"""Numbers as text. Nothing is shown as a dash, never as 0."""

import unicodedata

NOTHING = "–"


def figure(value: object, decimals: int = 1) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−") if isinstance(value, int | float) else NOTHING


def percent(share: object) -> str:
    if not isinstance(share, int | float):
        return NOTHING
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def duration(seconds: object) -> str:
    if not isinstance(seconds, int | float):
        return NOTHING
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def offset(seconds: float) -> str:
    """Whole hours apart from the rest, since they mean a time zone."""
    hours = round(seconds / 3600)
    text = f"{hours:+,} h {seconds - 3600 * hours:+.2f} s" if hours else f"{seconds:+.2f} s"
    return text.replace("-", "−")


def shade(mae_bpm: object) -> int:
    """From 0 to 4, darker with the error."""
    return sum(mae_bpm >= step for step in (2, 5, 10, 20)) if isinstance(mae_bpm, int | float) else 0


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def file_name(text: str) -> str:
    """Users' text as part of a file's name. Letters of any script stay."""
    kept = (c if unicodedata.category(c)[0] in "LMN" or c in "-_. " else "_" for c in text[:100])
    return "".join(kept).strip(" .") or "ppgweb"
