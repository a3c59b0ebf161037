"""What a file leaves unsaid or says in its own way, turned into the fields of a problem."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from pyomo_fleet.files.findings import folded, quote
from pyomo_fleet.files.inventories.inventory import InventoryUnit
from pyomo_fleet.files.problem_file.cells import ALL, CellReader
from pyomo_fleet.files.problem_file.figures import Path, product
from pyomo_fleet.problem.parts import OLDEST_AGE
from pyomo_fleet.wording import counted

Fields = dict[str, Any]
_KG_PER_TONNE = 1000


def _warn(reader: CellReader, path: Path, message: str) -> None:
    reader.curves.findings.warn(reader.places[path], message)


def settle_funds(fields: Fields, reader: CellReader) -> None:
    """A budget is a fund if it is said to carry over, or has a balance or interest and is not said not to."""
    owners: dict[Path, Fields] = {("budgets", name): each for name, each in fields["budgets"].items()}
    for path, owner in (owners | {(): fields}).items():
        if "fund" in owner and not owner["fund"].pop("wanted", True):
            for name in owner.pop("fund"):
                _warn(reader, (*path, "fund", name), "has no effect, because the budget does not carry over.")


def set_aside_needed(fields: Fields, reader: CellReader) -> dict[str, int]:
    """A type whose price or life is still needed keeps its units, and has no costs.

    Gives the numbers of those units, by the type whose cells ask for the figures.
    """
    asking = {str(path[1]): source[1] for path, source in reader.needed.items()}
    counts = Counter[Any]()
    for held in (held for held in fields["starting_fleet"] if held.get("type") in asking):
        counts[asking[held["type"]]] += held.get("count", 1)
    for name in asking:
        kept = {key: value for key, value in fields["types"][name].items() if key in ("classes", "energy")}
        fields["types"][name] = kept | {"life": OLDEST_AGE}
    planned = [kind.get("classes") for name, kind in fields["types"].items() if name not in asking]
    for name, job in fields["classes"].items() if asking else ():
        if "demand" not in job and all(isinstance(each, list) and name not in each for each in planned):
            job["growth"] = 0  # nothing could be bought for it
    for path in [path for path in reader.placeholders if path[0] == "types" and path[1] in asking]:
        del reader.placeholders[path]
    for name, count in counts.most_common():
        cells = [path for path in dict.fromkeys(reader.needed.values()) if path[1] == name]
        message = (
            f"type in the {' and the '.join(str(path[-1]) for path in cells)} of {quote(name)}. Until then, "
            f"the plan keeps its {counted(count, 'unit')} and leaves out what that costs."
        )
        _warn(reader, cells[0], message)
    return dict(counts.most_common())


def _tonnes(use: Any, co2: Any) -> Fields:
    parts = dict(use) if isinstance(use, dict) else {"value": use}
    part = "by_period" if isinstance(co2, list) else "value"
    return parts | {part: product([parts.get(part, 1.0), co2, 1 / _KG_PER_TONNE])}


def split_energies(fields: Fields, reader: CellReader) -> None:
    """An energy's price is a field. Its CO2 gives the emissions of types and modules that state none."""
    energies = fields["energy_prices"]
    for kind in fields["types"].values():
        co2, use = energies.get(kind.get("energy"), {}).get("co2"), kind.get("energy_use")
        if co2 is not None and use is not None and "operating_emissions" not in kind:
            kind["operating_emissions"] = _tonnes(use, co2)
    for name, part in fields["components"].items():
        if "adds_energy_use" in part and "adds_emissions" not in part:
            carriers = (kind for kind in fields["types"].values() if name in kind.get("modules", ()))
            factors = [energies.get(kind.get("energy"), {}).get("co2") for kind in carriers]
            if any(each != factors[0] for each in factors):
                message = f"is needed, because {quote(name)} fits types whose energies differ in their co2."
                reader.curves.findings.error(reader.places["components", name, "adds_emissions"], message)
            elif factors and factors[0] is not None:
                part["adds_emissions"] = _tonnes(part["adds_energy_use"], factors[0])
    for name, energy in energies.items():
        price = ("energy_prices", name, "price")
        if "price" not in energy and price not in reader.failed:
            reader.curves.findings.error(reader.places[price], "is required.")
        # The problem knows the price by the energy's name alone.
        for path in [path for path in reader.places if path[:3] == price]:
            reader.places[(*price[:2], *path[3:])] = reader.places[path]
    fields["energy_prices"] = {name: energy.get("price", 0) for name, energy in energies.items()}


def clip_windows(fields: Fields, reader: CellReader) -> None:
    for name, rule in list(fields["share_rules"].items()):
        first, last = rule.get("window", (0, 0))
        path = ("share_rules", name, "window")
        if last < 0 or first >= reader.curves.horizon:
            _warn(reader, path, f"lies outside the plan, so the rule {quote(name)} has no effect.")
            del fields["share_rules"][name]
        elif first < 0:
            if first > -OLDEST_AGE:  # else it has no start
                _warn(
                    reader,
                    path,
                    "starts before the plan. Only its years in the plan count towards the share.",
                )
            rule["window"] = [0, last]


def assign_classes(
    fields: Fields, units: Sequence[InventoryUnit], reader: CellReader
) -> dict[str, str | None]:
    """Assets without a class are in the first of their type, or else in one with their type's name.

    Gives those classes by type, for the inventory's units.
    """
    known, types = reader.known["classes"], fields["types"]
    is_open = not fields["classes"]
    for unit in units:
        if unit.asset_class:
            known.setdefault(folded(unit.asset_class), unit.asset_class)
    if not known:
        return {}

    def class_of(name: str) -> str | None:
        if isinstance(listed := types.get(name, {}).get("classes"), list) and listed:
            return known.get(folded(listed[0]), next(iter(known.values())))  # the problem names a wrong one
        return known.setdefault(folded(name), name) if is_open and name in types else known.get(folded(name))

    for assets in [*fields["starting_fleet"], *fields["placed_orders"]]:
        if "asset_class" not in assets and (name := class_of(assets.get("type", ""))):
            assets["asset_class"] = name
    classes = {
        name: class_of(name) for name in dict.fromkeys(u.type for u in units if u.type and not u.asset_class)
    }
    for name in (name for name in classes if classes[name] is None and len(known) > 1):
        message = f"is needed, to give a class to the inventory's units of {quote(name)}."
        reader.curves.findings.error(reader.places["types", name, "classes"], message)
        classes[name] = next(iter(known.values()))
    fields["classes"] = {name: fields["classes"].get(name, {}) for name in known.values()}
    return classes


def confine_types(fields: Fields, reader: CellReader) -> None:
    """No type is offered to another class than those in which the fleet has it, until the file says so."""
    held: Mapping[str, dict[str, None]] = defaultdict(dict)
    for assets in [*fields["starting_fleet"], *fields["placed_orders"]]:
        if assets.get("asset_class") in fields["classes"]:
            held[assets.get("type")][assets["asset_class"]] = None
    confined = []
    for name, kind in fields["types"].items():
        if kind.get("classes") == ALL:
            del kind["classes"]
        elif "classes" not in kind and len(fields["classes"]) > 1:
            if own := held[name] or held[kind.get("base")]:
                kind["classes"] = list(own)
                confined.append(kind)
            else:
                message = f"is empty, so {quote(name)} can serve every class. Name its classes, or write all."
                _warn(reader, ("types", name, "classes"), message)
    offered = {name for kind in fields["types"].values() for name in kind.get("classes", fields["classes"])}
    for kind in confined:
        _widen(kind, fields, [name for name in fields["classes"] if name not in offered])


def _widen(kind: Fields, fields: Fields, unserved: list[str]) -> None:
    """To the classes whose modules it can have, and those that a transfer names or that have no type."""
    own, parts = kind["classes"], {*kind.get("modules", ()), *kind.get("components", ())}
    for name, job in fields["classes"].items():
        if name not in own and job.get("requires") and parts.issuperset(job["requires"]):
            own.append(name)
    for origin in own:
        for row in (row for row in fields["transfers"] if row.get("from_class", origin) == origin):
            reached = [row["to_class"]] if "to_class" in row else unserved
            own += [name for name in reached if name in fields["classes"] and name not in own]
