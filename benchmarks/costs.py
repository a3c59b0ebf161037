"""How well costs are learned from records: on held-out units of public files, and on a million orders.

    python -m benchmarks.costs [FOLDER] [--orders 1000000]

FOLDER holds records/county_costs.csv (Baltimore County, 2020), records/seattle_sales.tsv and
inventories/seattle.csv (City of Seattle, 2013 to 2015), and records/cincinnati_orders_damaged.csv (City of
Cincinnati). Each fold is drafted with `init_problem`, and is predicted from the file that it writes.
"""

from __future__ import annotations

import argparse
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.generated_records import Fleet, write_fleet
from benchmarks.inventories import Figures, command, measure, peak_megabytes, timed
from pyomo_fleet import solve
from pyomo_fleet.files import init_problem
from pyomo_fleet.files.inventories.vocabulary.kinds import kind_of
from pyomo_fleet.files.problem_file.study import Study, read_study

FOLDS, SPLITS = 5, 3
SPENT, MILES = "Maintenance Last Year", "Miles Last Year"


def _folds(count: int) -> list[np.ndarray]:
    """Each unit is held out once in each of several random splits."""
    splits = (np.random.default_rng(seed).permutation(count) % FOLDS for seed in range(SPLITS))
    return [split == fold for split in splits for fold in range(FOLDS)]


def _errors(found: list[pd.DataFrame]) -> Figures:
    rows = pd.concat(found)
    errors = rows.drop(columns="actual").sub(rows["actual"], axis=0)
    figures = {f"mean absolute error, {name}": each.abs().mean() for name, each in errors.items()}
    return figures | {"bias of the fit (%)": 100 * errors["fit"].sum() / rows["actual"].sum()}


def _upkeep(study: Study, name: str, age: int, miles: float) -> float:
    """The file's curve, moved from its constant use to this one."""
    fit = next((x for x in study.fits if (x.type, x.figure) == (name, "running_cost")), None)
    factor = (miles / fit.use) ** fit.use_power if fit and fit.use else 1
    return study.problem.types[name].running_cost.of(age, 0) * factor


def county(export: Path, scratch: Path) -> Figures:
    units, found = pd.read_csv(export), []
    for number, held in enumerate(_folds(len(units))):
        hidden = units.assign(**{name: units[name].mask(held) for name in (SPENT, "Lifetime Maintenance")})
        hidden.to_csv(scratch / f"{number}.csv", index=False)
        draft = init_problem(scratch / f"{number}.yaml", scratch / f"{number}.csv")
        study = _with_lives(draft.files[0])
        classes = pd.Series([unit.asset_class for unit in study.units])
        means = units[SPENT][~held].groupby(classes).mean()
        pairs = zip(study.units, units[MILES], strict=True)
        fit = [_upkeep(study, unit.type, max(unit.age - 1, 0), miles) for unit, miles in pairs]
        mean = classes.map(means).fillna(units[SPENT][~held].mean())
        found.append(pd.DataFrame({"actual": units[SPENT], "fit": fit, "class mean": mean})[held])
    figures = _errors(found)
    gain = 1 - figures["mean absolute error, fit"] / figures["mean absolute error, class mean"]
    figures["below the class mean (%)"] = 100 * gain
    draft = init_problem(scratch / "all.yaml", export)
    for name, problem in {
        "as drafted": draft.problem,
        "all planned": _with_lives(draft.files[0]).problem,
    }.items():
        plan = solve(problem, mipgap=0.001)
        spent = plan.costs["running"].iloc[0] * (1 + problem.discount_rate)  # it falls at the year's end
        figures[f"the plan's first year, {name}"] = spent
        figures[f"beside the records, {name} (%)"] = 100 * (spent / units[SPENT].sum() - 1)
    return figures


def _with_lives(path: Path) -> Study:
    """A class without a life is not planned, and so its figures could not be read from the problem."""
    types = path.with_name(f"{path.stem}_tables") / "types.csv"
    table = pd.read_csv(types, dtype=str)
    table.assign(life=table["life"].replace("(needed)", "10")).to_csv(types, index=False)
    return read_study(path)


def _sold_values(study: Study, sales: pd.DataFrame) -> tuple[list[str | None], list[float]]:
    """A sale is in the class of its label, or else in the largest class with its kind of asset."""
    units = [unit for unit in study.units if not unit.left_out]
    by_label = {unit.label: unit.asset_class for unit in units}
    sizes = Counter((kind_of(unit.label), unit.asset_class) for unit in units)
    by_kind = {kind: name for (kind, name), _ in reversed(sizes.most_common()) if kind}
    names = [by_label.get(label) or by_kind.get(kind_of(label)) for label in sales["Description"]]
    ages, types = pd.to_datetime(sales["SaleDate"]).dt.year - sales["Year"], study.problem.types
    pairs = zip(names, ages, strict=True)
    return names, [types[name].resale_value.of(age, 0) if name else 0.0 for name, age in pairs]


def seattle(export: Path, sold: Path, scratch: Path) -> Figures:
    """A sale that fits no class is predicted as 0."""
    sales, found = pd.read_csv(sold, sep="\t"), []
    names, starter = _sold_values(_with_lives(init_problem(scratch / "starter.yaml", export).files[0]), sales)
    prices, classes = sales["SalePrice"], pd.Series(names)
    for number, held in enumerate(_folds(len(sales))):
        sales[~held].to_csv(scratch / f"{number}.csv", index=False)
        draft = init_problem(scratch / f"{number}.yaml", export, sales=scratch / f"{number}.csv")
        mean = classes.map(prices[~held].groupby(classes).mean()).fillna(prices[~held].mean())
        columns = {"fit": _sold_values(_with_lives(draft.files[0]), sales)[1], "class mean": mean}
        found.append(pd.DataFrame({"actual": prices, **columns, "starter curve": starter})[held])
    sizes, figures = classes.map(classes.value_counts()).fillna(0), {}
    for least in (0, 5, 10):
        own = _errors([each[sizes[each.index] >= least] for each in found])
        which = f"{(sizes >= least).sum()} sales" + f" in classes with {least} or more" * bool(least)
        figures |= {f"{which}: {name}": value for name, value in own.items()}
    return figures


def cincinnati(export: Path, orders: Path, scratch: Path) -> Figures:
    """The file has no inventory of its own, so it is given with another."""
    study = init_problem(scratch / "fleet.yaml", export, work_orders=orders).study
    said = [each.message for each in study.warnings if each.place.file == orders.name]
    return {"fitted figures": len(study.fits), "warning": " ".join(said)}


def many_orders(count: int, scratch: Path) -> Figures:
    """The command as a user types it, with the start of Python."""
    fleet = Fleet(units=count // 45, classes=40, years=14, meters=True, accidents=0.2, inflation=0.03)
    export, orders, _ = write_fleet(scratch, fleet, most_orders=count)
    figures: Figures = {}
    with timed(figures, "init without the orders (s)"):
        command("init", scratch / "plain.xlsx", "--from", export)
    with timed(figures, "init (s)"):
        command("init", scratch / "fleet.xlsx", "--from", export, "--work-orders", orders)
    return figures | {
        "peak memory (MB)": peak_megabytes(children=True),
        "units": fleet.units,
        "orders": sum(1 for _ in orders.open("rb")) - 1,
        "file (MB)": orders.stat().st_size / 1e6,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--orders", type=int, nargs="*", default=[1_000_000])
    given = parser.parse_args()
    if given.folder:
        records, fleet = (
            given.folder.resolve() / "records",
            given.folder.resolve() / "inventories/seattle.csv",
        )
        measure("The county's maintenance", partial(county, records / "county_costs.csv"))
        measure("Seattle's sales", partial(seattle, fleet, records / "seattle_sales.tsv"))
        measure("Cincinnati's orders", partial(cincinnati, fleet, records / "cincinnati_orders_damaged.csv"))
    for count in given.orders:
        measure(f"{count:,} work orders", partial(many_orders, count))


if __name__ == "__main__":
    main()
