"""How strongly a heading says what its column holds. The words are in headings.yaml."""

from __future__ import annotations

import re
from functools import cache
from typing import NamedTuple

from pyomo_fleet.files.inventories.vocabulary.phrases import Phrases, plain, word_list

SURE, LIKELY, POSSIBLE, SILENT, RULED_OUT = 3, 2, 1, 0, -1
# As in "miles2020".
_GLUED_YEAR = re.compile(r"(?<=[^\W\d])(?=20\d\d(?!\d))")


class _Role(NamedTuple):
    levels: dict[int, Phrases]
    #: If there are any, the heading may have no other words.
    only: frozenset[str]


@cache
def _roles() -> dict[str, _Role]:
    levels = {"never": RULED_OUT, "sure": SURE, "likely": LIKELY, "possible": POSSIBLE}
    return {
        name: _Role(
            {level: Phrases(entry[key]) for key, level in levels.items() if key in entry},
            frozenset(entry.get("only", "").split()),
        )
        for name, entry in word_list("headings").items()
    }


def strength(heading: str, role: str) -> int:
    levels, only = _roles()[role]
    heading = _GLUED_YEAR.sub(" ", heading)
    if only and not only.issuperset(plain(heading).split()):
        return SILENT
    return next((level for level, phrases in levels.items() if phrases.found_in(heading)), SILENT)


def is_known_heading(text: str) -> bool:
    return any(strength(text, role) > SILENT for role in _roles())
