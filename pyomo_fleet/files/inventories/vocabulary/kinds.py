"""The kind of asset that a label names, and its starter figures. Both are in kinds.yaml."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache, lru_cache

from pyomo_fleet.files.inventories.vocabulary.phrases import Phrases, word_list


@dataclass(frozen=True)
class Kind:
    """A ``broad`` kind, such as a truck, gives way to a narrower one that another column names."""

    name: str
    life: int
    price: int
    litres: int = 0
    fuel: str = "Diesel"
    electric_price: int | None = None
    source: str = ""
    broad: bool = False
    words: Phrases = field(default_factory=Phrases, compare=False)


#: For a label that names no known kind. It has no figures.
OTHER = Kind("Other", life=0, price=0, broad=True)

#: Follows the name of a kind in that of a class with its dearer units.
DEARER = " (high cost)"


@cache
def kinds() -> tuple[Kind, ...]:
    return tuple(
        Kind(name, **entry | {"words": Phrases(entry["words"])}) for name, entry in word_list("kinds").items()
    )


@lru_cache(maxsize=16384)
def kind_of(label: str) -> Kind | None:
    named = (kind for kind in kinds() if kind.name == label.removesuffix(DEARER))
    kind = next(named, None) or next((kind for kind in kinds() if kind.words.found_in(label)), OTHER)
    return kind if kind.price else None
