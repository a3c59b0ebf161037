"""Which column of a sheet is used for what. A heading proposes, and the cells decide."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pyomo_fleet.files.findings import folded, keyword, quote
from pyomo_fleet.files.first_run.evidence import EVIDENCE, Profile, class_evidence
from pyomo_fleet.files.first_run.trials import (
    TRIALS,
    Sample,
    describes_today,
    names_successor,
    tells_what_it_is,
)
from pyomo_fleet.files.inventories.inventory import SHEET_NAME
from pyomo_fleet.files.inventories.vocabulary.headings import RULED_OUT, strength
from pyomo_fleet.files.inventories.vocabulary.kinds import kind_of
from pyomo_fleet.files.inventories.vocabulary.states import fuel_of
from pyomo_fleet.files.tables.table import Table

#: The columns to which a figure can be fitted, and with them the one that holds use constant.
COST_ROLES = ("maintenance", "lifetime_maintenance", "fuel_economy", "fuel_used")
RECORD_ROLES = (*COST_ROLES, "yearly_use")
#: What a column can be used for. Each has the flag ``--ROLE-column``.
ROLES = (
    *("id", "class", "year", "age", "site", "count", "meter", "condition", "status", "fuel"),
    *("cost", "replacement_cost", "life", "replacement_year", "meter_life"),
    *RECORD_ROLES,
)
#: Given for a role, it says that no column is to be used.
NONE = "none"
# An export may have one column of distances and one of hours.
_MOST_COLUMNS = {"meter": 2}
# A column that fails as the second may still be the first: it covers another time than it seemed to.
_INSTEAD = {"yearly_use": "meter", "lifetime_maintenance": "maintenance"}
# A description can give these as well as the class.
_SHARED = ("year", "life", "fuel")
# A column whose heading names a successor is proposed only for these roles. Such a heading is usual for
# the first five, and for the others the trial decides.
_TRIED = ("replacement_year", "replacement_cost", "life", "meter_life", "status", "class", "fuel", "cost")


def flag(role: str) -> str:
    return f"--{role.replace('_', '-')}-column"


class Unused(NamedTuple):
    """A column that failed its trial."""

    role: str
    heading: str
    why: str

    def __str__(self) -> str:
        role = self.role.replace("_", " ")
        return f"{quote(self.heading)} is not used as the {role}: {self.why}. {flag(self.role)} forces it."


@dataclass
class ExportSheet:
    """``columns`` has the headings for each role. Of several, the first that is filled counts."""

    name: str
    table: Table
    profiles: dict[str, Profile]
    columns: dict[str, list[str]] = field(default_factory=dict)
    #: The heading of the dates in service, from which a planned replacement year gives a life.
    in_service: str | None = None
    unused: list[Unused] = field(default_factory=list)
    #: The roles whose column the user has named.
    forced: frozenset[str] = frozenset()

    def first(self, role: str) -> Profile | None:
        return self.profiles.get(self.columns[role][0]) if role in self.columns else None

    @cached_property
    def descriptions(self) -> list[Profile]:
        """The columns that may say what a unit is today."""
        failed = {each.heading for each in self.unused if each.role in ("class", "fuel")}
        return [each for name, each in self.profiles.items() if tells_what_it_is(each) and name not in failed]

    @cached_property
    def ids(self) -> set[str]:
        return set(map(folded, profile.labels)) if (profile := self.first("id")) else set()

    @property
    def latest_year(self) -> int:
        return max(profile.years, default=0) if (profile := self.first("year")) else 0


def _proposed(sheet: ExportSheet, given: Mapping[str, list[str]], max_classes: int) -> dict[str, list[str]]:
    """By role, the columns that could fill it, the likeliest first. Later roles cannot have that one."""
    free = {name: x for name, x in sheet.profiles.items() if not any(name in each for each in given.values())}
    found = {}
    for role in [*list(EVIDENCE)[:-1], "class", "id"]:
        test = EVIDENCE.get(role, lambda profile: class_evidence(profile, max_classes))
        offered = {} if role in given else sheet.profiles if role == "life" else free
        scores = {
            name: test(each) for name, each in offered.items() if role in _TRIED or not names_successor(name)
        }
        found[role] = sorted((name for name in scores if scores[name] > 0), key=lambda name: -scores[name])
        for name in found[role][: _MOST_COLUMNS.get(role, 1)] if role != "life" else ():
            if not (role.endswith("year") and free[name].share(kind_of)):  # as in "2019 cargo van"
                del free[name]
    return found


def pick(sheet: ExportSheet, given: Mapping[str, list[str]], max_classes: int) -> None:
    spelled = {keyword(name): name for name in [*sheet.profiles, SHEET_NAME]}
    named = {
        role: [spelled[keyword(name)] for name in names if keyword(name) in spelled]
        for role, names in given.items()
    }
    proposed = _proposed(sheet, named, max_classes)
    columns = {role: names[:1] for role, names in proposed.items()} | named
    built, in_service = columns.pop("model_year"), columns.pop("service_year")
    sheet.in_service, sheet.forced = next(iter(in_service), None), frozenset(given)
    columns.setdefault("year", [] if "age" in given else in_service + built)
    if sheet.profiles:
        sample = Sample(sheet.profiles, columns, max_classes)
        for role in (role for role in TRIALS if role not in given):
            failed = [each.heading for each in sheet.unused if each.role == _INSTEAD.get(role)]
            failed = [name for name in failed if role != "yearly_use" or strength(name, role) != RULED_OUT]
            columns[role] = _passing(role, proposed[role] + failed, sheet, sample)
            if role == "class":
                sample = Sample(sheet.profiles, columns, max_classes)
        if not columns["fuel"] and "fuel" not in given:
            columns["fuel"] = _naming_fuels(sheet, sample)
    # A unit that was bought used is as old as its model year, unless the fleet plans by years in service.
    if columns["year"] and "year" not in given and not columns["replacement_year"]:
        columns["year"] = built + in_service
    is_dated = columns["year"] and ("year" in given or sheet.profiles[columns["year"][0]].filled == 1)
    if is_dated and "age" not in given:
        columns["age"] = []
    sheet.columns = {role: names for role, names in columns.items() if names}


def _passing(role: str, proposed: list[str], sheet: ExportSheet, sample: Sample) -> list[str]:
    others = (names for other, names in sample.columns.items() if other not in (role, *_SHARED))
    taken, passed = {name for names in others for name in names}, list[str]()
    for name in proposed:
        is_free = name == proposed[0] or role in _SHARED or name not in taken
        if is_free and len(passed) < _MOST_COLUMNS.get(role, 1):
            if not (why := TRIALS[role](sheet.profiles[name], sample)):
                passed.append(name)
            elif name not in taken and (name, why) not in (each[1:] for each in sheet.unused):
                sheet.unused.append(Unused(role, name, why))
    return passed


def _naming_fuels(sheet: ExportSheet, sample: Sample) -> list[str]:
    """Without a column of fuels: the descriptions that name some, the one that names most first."""
    shares = {
        each.name: sum(count for label, count in each.labels.items() if fuel_of(label))
        for each in sheet.descriptions
        if not any(len(label) == 1 for label in each.labels)  # the class D is not diesel
    }
    naming = (name for name in shares if shares[name] and not describes_today(sheet.profiles[name], sample))
    return sorted(naming, key=lambda name: -shares[name])
