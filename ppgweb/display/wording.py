"""Parameters and options by their labels. Messages name them as the command line does, which a page must not."""

import re
from functools import cache

from algorithms import estimators
from algorithms.core import parameters
from algorithms.formats.options import OPTIONS
from algorithms.hrv.settings import HrvSettings

_UNITS = {"bpm": "bpm", "hz": "Hz", "s": "s"}
_WORDS = {
    "min": "minimum",
    "max": "maximum",
    "hr": "heart rate",
    "acc": "acceleration",
    "lambda": "λ",
    "high": "upper edge",
}
_CAPITALS = ("sd", "ppg", "vlf", "lf", "hf")
# Quoted text is a user's own, as is a word in a file's name. A name of one word counts only after "set" or "option".
_MENTION = re.compile(
    r"(?<!\w)'[^']*'|(?:(?P<verb>\b[Ss]et |\boption )|(?<![\w./-])(?=\w*_))(?P<name>\w+)\b(?![./-]\w)"
    r"(?: to (?P<value>[a-z]+(?:-[a-z]+)*))?"
)


def label(name: str) -> str:
    """Such as "Minimum heart rate (bpm)" for min_hr_bpm."""
    *words, last = name.split("_")
    words, unit = (words, f" ({_UNITS[last]})") if words and last in _UNITS else ([*words, last], "")
    text = " ".join(word.upper() if word in _CAPITALS else _WORDS.get(word, word) for word in words)
    return text[:1].upper() + text[1:] + unit


@cache
def _parameter_names() -> set[str]:
    types = [HrvSettings, *(estimator.parameters_type for estimator in estimators.ESTIMATORS.values())]
    return {parameter.name for one in types for parameter in parameters.describe(one)}


def in_words(message: object) -> str:
    def replaced(found: re.Match[str]) -> str:
        name, value = found["name"], found["value"]
        if name not in OPTIONS and name not in _parameter_names():
            return found[0]
        shown = OPTIONS[name].label if name in OPTIONS else label(name)
        choice = OPTIONS[name].choices.get(value) if name in OPTIONS else None
        return f"{found['verb'] or ''}“{shown}”" + (f" to “{choice}”" if choice else f" to {value}" * bool(value))

    return _MENTION.sub(replaced, str(message))
