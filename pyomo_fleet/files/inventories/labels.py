"""What the labels of an inventory mean: a type, a site and a class."""

from __future__ import annotations

import fnmatch
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

from pyomo_fleet.files.findings import folded
from pyomo_fleet.files.inventories.vocabulary.kinds import OTHER, Kind, kind_of
from pyomo_fleet.files.inventories.vocabulary.phrases import plain
from pyomo_fleet.files.inventories.vocabulary.states import fuel_of

#: The type to which a label is mapped when its units are no part of the plan.
LEAVE_OUT = "leave out"
# Labels that name no known kind are alike if they have this share of their words in common.
_LEAST_OVERLAP = 0.5


@dataclass(frozen=True)
class LabelRule:
    """Units with this label and this site label are of this type, site or class. ``*`` matches any text."""

    label: str = "*"
    site_label: str = "*"
    type: str | None = None
    site: str | None = None
    asset_class: str | None = None


class TypeRow(NamedTuple):
    """What the table of types says that bears on reading an inventory."""

    first_class: str = ""
    energy: str = ""
    meter_column: str = ""


class Meaning(NamedTuple):
    type: str | None
    site: str | None
    asset_class: str | None


def fits(text: str, pattern: str) -> bool:
    if "*" not in pattern:
        return folded(text) == folded(pattern)
    literal = folded(pattern).replace("[", "[[]").replace("?", "[?]")  # only * is special
    return fnmatch.fnmatchcase(folded(text), literal)


def _first(*names: str | None) -> str | None:
    return next(filter(None, names), None)


class Labels:
    def __init__(self, rules: Sequence[LabelRule], types: Iterable[str], sites: Iterable[str]) -> None:
        self.rules = rules
        self.types, self.sites = ({folded(name): name for name in names} for names in (types, sites))
        self._patterns = [index for index, rule in enumerate(rules) if "*" in rule.label]
        self._by_label: dict[str, list[int]] = defaultdict(list)
        for index, rule in enumerate(rules):
            self._by_label[folded(rule.label)].append(index)
        self.meaning, self.nearest = cache(self._meaning), cache(self._nearest)

    def _meaning(self, label: str, site_label: str) -> Meaning:
        """A label's own row beats a type or site of that name, which beats the first pattern that matches."""
        candidates = (
            self.rules[at] for at in sorted({*self._by_label.get(folded(label), ()), *self._patterns})
        )
        rows = [row for row in candidates if fits(label, row.label) and fits(site_label, row.site_label)]
        own = [row for row in rows if folded(row.label) == folded(label)]
        own_sites = [row.site for row in rows if folded(row.site_label) == folded(site_label)]
        return Meaning(
            _first(*(row.type for row in own), self.types.get(folded(label)), *(row.type for row in rows)),
            _first(*own_sites, self.sites.get(folded(site_label)), *(row.site for row in rows)),
            _first(*(row.asset_class for row in own + rows)),
        )

    @cached_property
    def _known(self) -> dict[Kind | None, list[str]]:
        """The labels that have a type, by their kind."""
        mapped = (rule.label for rule in self.rules if rule.type and "*" not in rule.label)
        known = defaultdict(list)
        for label in [*self.types.values(), *mapped]:
            known[kind_of(label)].append(label)
        return known

    def _nearest(self, label: str) -> str | None:
        """The known label of the same kind that has the most words in common, or else the type ``Other``."""
        kind, words = kind_of(label), set(plain(label).split())

        def overlap(other: str) -> float:
            others = set(plain(other).split())
            return len(words & others) / max(1, len(words | others))

        best = max(self._known.get(kind, ()), key=overlap, default=None)
        if best is not None and (kind or overlap(best) >= _LEAST_OVERLAP):
            return best
        return self.types.get(folded(OTHER.name))


def with_fuel(name: str, texts: Iterable[str], types: Mapping[str, TypeRow]) -> str | None:
    """This type, or the one of its class with the energy that a text names. None if there is no such type."""
    own = types.get(name, TypeRow())
    rivals = {other: row.energy for other, row in types.items() if row.first_class == own.first_class}
    energies = {name: own.energy} | (rivals if own.first_class else {})
    for text in filter(None, texts) if own.energy else ():
        fuel = fuel_of(text)
        found = [each for each, energy in energies.items() if folded(energy) == folded(text)]
        found += [each for each, energy in energies.items() if fuel and fuel_of(energy) == fuel]
        if found or fuel:
            return next(iter(found), None)
    return name
