"""Lists of phrases, and whether a text has one of them.

Phrases are joined with commas. ``*`` lets a word go on, and ``a + b`` needs both, in any order.
"""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from importlib.resources import files
from typing import Any

import yaml

# A label or heading says what it is well before this.
_LONGEST_TEXT = 200
_UNACCENTED = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "ı": "i", "#": " no ", "°": "o ", "º": "o "})


@lru_cache(maxsize=16384)
def plain(text: str) -> str:
    """``InServiceDate`` is ``in service date``, and ``Année_Modèle`` is ``annee modele``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text[:_LONGEST_TEXT])
    letters = unicodedata.normalize("NFKD", spaced.casefold().translate(_UNACCENTED))
    return " ".join(re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c))))


def _pattern(words: str) -> str:
    start, end = ("" if edge == "*" else r"\b" for edge in (words[0], words[-1]))
    return start + plain(words).replace(" ", " ?") + end


class Phrases:
    def __init__(self, listed: str = "") -> None:
        phrases = [[_pattern(part.strip()) for part in each.split("+")] for each in listed.split(",") if each]
        single = [parts[0] for parts in phrases if len(parts) == 1]
        several = ["^" + "".join(f"(?=.*{part})" for part in parts) for parts in phrases if len(parts) > 1]
        self._source = "|".join(single + several) or "(?!)"
        self._compiled: re.Pattern[str] | None = None

    def found_in(self, text: str) -> bool:
        self._compiled = self._compiled or re.compile(self._source)
        return bool(self._compiled.search(plain(text)))


def word_list(name: str) -> Any:
    text = files(__package__).joinpath(f"{name}.yaml").read_text("utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
