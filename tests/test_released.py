"""What each release offered, and has to keep offering. Additions pass these tests, and removals do not.

Each folder in `released/` was recorded from the commit that names it, with HiGHS. Never edit or regenerate
one. A new release gets a new folder.
"""

import importlib
import inspect
import json
import pickle
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest
import typer.main
from pyomo.contrib.solver.common.factory import SolverFactory
from pytest import approx
from typer.testing import CliRunner

import pyomo_fleet
from pyomo_fleet import FleetPlan, FleetProblem, NoPlanError, PlanError, ProblemError, build_model, cases
from pyomo_fleet.cli import app
from pyomo_fleet.files import FileError
from pyomo_fleet.report import read_output

FOLDER = Path(__file__).parent / "released"
INTERFACES, PROBLEMS, MODELS = (
    {file.parent.name: json.loads(file.read_text()) for file in sorted(FOLDER.glob(f"*/{name}.json"))}
    for name in ("interface", "problems", "models")
)
#: The releases that also have explanations, comparisons and saved files on record.
LATER = [release for release in INTERFACES if release != "c0a4119"]


def entries(records, part=None):
    """Runs a test on each entry of each release."""
    pairs = [
        (release, key) for release, each in records.items() for key in (each.get(part, ()) if part else each)
    ]
    return pytest.mark.parametrize(("release", "name"), pairs)


@pytest.fixture(params=INTERFACES)
def interface(request):
    return INTERFACES[request.param]


def named(path):
    module, _, attributes = path.partition(":")
    found = importlib.import_module(module)
    for name in attributes.split("."):
        found = getattr(found, name)
    return found


def exact(problem):
    return pyomo_fleet.solve(problem, "highs", mipgap=0)


def recorded(name, release="c0a4119"):
    return FleetProblem(**PROBLEMS[release][name]["fields"])


@entries(INTERFACES, "exports")
def test_exported_names(release, name):
    if name.endswith("distributed"):
        pytest.importorskip("mpisppy")
    for each in INTERFACES[release]["exports"][name]:
        assert each in named(f"{name}:__all__") and named(f"{name}:{each}") is not None


@pytest.mark.parametrize(
    "path",
    [
        "files.init:init_problem",
        "plan.audit:PlanError",
        "plan.wording:PlanError",
        "planning.advice:Revision",
        "planning.baseline:like_for_like",
        "planning.comparison:Comparison",
        "planning.diagnosis:NoPlanError",
        "planning.planner:Planner",
        "planning.record:PlanRecord",
        "report.saved:read_output",
        "solvers.plugin:SteAdam",
        "solvers.progress:Incumbent",
        "solving.baseline:like_for_like",
        "solving.diagnosis:NoPlanError",
        "solving.solve:solve",
        "solving.sweep:sweep",
    ],
)
def test_public_names_import_from_the_modules_that_first_held_them(path):
    package, name = path.split(".")[0], path.split(":")[1]
    assert named(f"pyomo_fleet.{path}") is named(f"pyomo_fleet.{package}:{name}")


@entries(INTERFACES, "signatures")
def test_every_released_call_still_binds(release, name):
    if "distributed" in name:
        pytest.importorskip("mpisppy")
    now, before = inspect.signature(named(name)).parameters, INTERFACES[release]["signatures"][name]
    for place, (argument, kind, default) in enumerate(before):
        if kind.startswith("VAR"):
            assert any(each.kind.name == kind for each in now.values())
            continue
        if kind != "KEYWORD_ONLY":
            assert list(now)[place] == argument and now[argument].kind.name in (kind, "POSITIONAL_OR_KEYWORD")
        assert default is None or repr(now[argument].default) == default
    for new in now.keys() - {argument for argument, _, _ in before}:
        assert now[new].default is not inspect.Parameter.empty or now[new].kind.name.startswith("VAR")


@entries(INTERFACES, "fields")
def test_the_fields_of_the_input(release, name):
    now, before = named(name).model_fields, INTERFACES[release]["fields"][name]
    assert set(before) <= set(now)
    assert all(before.get(name) == "required" for name, field in now.items() if field.is_required())


def test_attributes(interface):
    plan = exact(recorded("scenarios"))
    evaluation = pyomo_fleet.uncertainty.assess(plan, {"a": {}, "b": {}}, solver="highs")
    swept = pyomo_fleet.sweep(recorded("plain"), co2_price=[0], solver="highs")
    for name, each in {"plan": plan, "problem": plan.problem, "evaluation": evaluation}.items():
        assert [wanted for wanted in interface["attributes"][name] if not hasattr(each, wanted)] == []
    assert set(interface["attributes"]["evaluation.outcomes"]) <= set(evaluation.outcomes)
    assert {"co2_price", "cost", "total_cost", "co2", "status", "plan"} <= set(swept)
    assert pickle.loads(pickle.dumps(plan)).yearly.equals(plan.yearly)


def test_errors(interface):
    assert all(issubclass(each, ValueError) for each in (PlanError, ProblemError, FileError))
    with pytest.raises(ProblemError) as invalid:
        recorded("plain").replace(periods=-1)
    assert invalid.value.errors[0].path == ("periods",) and invalid.value.errors[0].message
    with pytest.raises(RuntimeError) as impossible:
        exact(recorded("plain").replace(budget=0))
    assert isinstance(impossible.value, NoPlanError) and impossible.value.proved
    assert set(interface["attributes"]["shortfalls"]) <= set(impossible.value.shortfalls)


@entries(PROBLEMS)
def test_optima(release, name):
    if (optimum := PROBLEMS[release][name]["optimum"]) is None:
        with pytest.raises(NoPlanError, match="proved"):
            exact(recorded(name, release))
    else:
        plan = exact(recorded(name, release))
        assert (plan.status, plan.objective) == ("optimal", approx(optimum, abs=1e-3))


@pytest.mark.parametrize(("case", "arguments", "optimum"), INTERFACES["c0a4119"]["cases"])
def test_the_optima_of_the_cases(case, arguments, optimum):
    assert exact(getattr(cases, case)(*arguments)).objective == approx(optimum, rel=1e-8)


def _index(text):
    parts = tuple(int(part) if part.isdigit() else part for part in text.split(","))
    return parts if len(parts) > 1 else parts[0] if text else None


@entries(MODELS)
def test_components_and_their_indices(release, name):
    model = build_model(recorded(name, release))
    for path, (kind, indices) in MODELS[release][name]["components"].items():
        component = model.find_component(path)
        assert component is not None and component.ctype.__name__ == kind, path
        assert set(map(_index, indices.split(" "))) <= set(component.keys()), path


@entries(MODELS)
def test_the_same_decisions_give_the_same_tables(release, name):
    model = build_model(recorded(name, release))
    for path, (kind, indices) in MODELS[release][name]["components"].items():
        for index in map(_index, indices.split(" ") if kind == "Var" else ()):
            variable = model.find_component(path)[index]
            if variable.is_integer():
                variable.fix(MODELS[release][name]["counts"].get(variable.name, 0))
    exact(model)
    plan = FleetPlan.from_model(model)
    assert [plan.total_cost, plan.total_co2, plan.cvar] == approx(MODELS[release][name]["totals"])
    for table, columns in MODELS[release][name]["tables"].items():
        now = plan.tables()[table]
        now = now.reset_index() if now.index.name == "period" else now
        assert [column for column in now if column in columns] == list(columns), table
        for column, before in columns.items():
            for value, wanted in zip(json.loads(now[column].to_json(orient="values")), before, strict=True):
                assert value == (approx(wanted, abs=1e-6) if isinstance(wanted, float) else wanted), (
                    table,
                    column,
                )


def test_the_options_of_the_solver(interface):
    config = SolverFactory("ste_adam").config
    for name, default in (interface["options"] | {"finish_with": "auto"}).items():
        assert (config[name] or None) == default or config[name] == default, name
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Binary)
    model.cost = pyo.Objective(expr=model.x)
    values = {"method": "ste", "skip": "relax descend search", "device": "cpu", "learning_rate": 0.1}
    options = dict.fromkeys(interface["aliases"], 1) | values | {"timelimit": 600}
    assert SolverFactory("ste_adam").solve(model, solver_options=options).incumbent_objective == 0
    for method in ("full", "ste", "published"):
        config.method = method


def test_what_the_solver_reports(interface):
    model, seen = build_model(cases.upgrade_fleet()), []
    results = pyo.SolverFactory("ste_adam").solve(model, iterations=5, threads=1, callback=seen.append)
    assert set(interface["extra_info"]) <= set(results.extra_info.keys())
    assert set(interface["stages"]) <= set(results.extra_info.stage_seconds)
    assert all(hasattr(seen[0], name) for name in ("seconds", "stage", "objective", "bound", "gap", "load"))
    assert seen[0][next(iter(model.bought.values()))] >= 0


def test_commands_and_flags(interface):
    commands = typer.main.get_command(app).commands
    for name, flags in interface["flags"].items():
        assert set(flags) <= {
            flag for each in commands[name].params for flag in each.opts + each.secondary_opts
        }
    assert callable(named("pyomo_fleet.cli:main"))


FILE = """\
format_version: 1
first_year: 2030
years: 2
demand: 2
budget: 5000
budget_cut: 10%
co2_price_sweep: 0; 100
id_column: ID
year_column: Year
type_column: Kind
types:
  - {type: van, life: 3, price: 1000, running_cost: 100, operating_emissions: 1}
inventory:
  - {ID: A1, Year: 2028, Kind: van}
  - {ID: B2, Year: 2028, Kind: van}
scenarios:
  - {scenario: calm}
  - {scenario: dear, change: price, factor: 1.1}
"""


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments))).exit_code


def assert_holds(folder, files):
    for name, columns in files.items():
        assert (folder / name).is_file()
        assert not columns or set(columns) <= set(pd.read_csv(folder / name)), name


def test_output_files_and_their_columns(interface, tmp_path):
    (file := tmp_path / "fleet.yaml").write_text(FILE)
    assert run("solve", file, "--out", tmp_path / "out", "--solver", "highs") == 0
    assert_holds(tmp_path / "out", interface["output"])
    assert set(interface["summary"]) <= set(pd.read_csv(tmp_path / "out" / "plan_summary.csv")["item"])
    sheets = pd.ExcelFile(tmp_path / "out" / "plan.xlsx").sheet_names
    assert set(interface["sheets"]) <= set(sheets)


@entries(INTERFACES, "saved")
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_saved_problem_files_mean_what_they_meant(release, name):
    before, problem = (
        INTERFACES[release]["saved"][name],
        FleetProblem.from_file(FOLDER / release / "saved" / name),
    )
    assert sum(held.count for held in problem.starting_fleet) == before["units"]
    assert pyomo_fleet.like_for_like(problem).total_cost == approx(before["like_for_like"])


@pytest.mark.parametrize("release", LATER)
def test_a_saved_output_is_a_start_and_can_be_compared(release, tmp_path):
    saved, revised, compared = FOLDER / release / "saved", tmp_path / "revised", tmp_path / "compared"
    flags = "--solver", "highs", "--start", saved / "output"
    assert run("solve", saved / "from_export.yaml", "--out", revised, *flags) == 0
    assert run("compare", saved / "output", revised, "--out", compared) == 0
    assert_holds(revised, INTERFACES[release]["revised"])
    assert_holds(compared, INTERFACES[release]["comparison"])
    comparison = pyomo_fleet.compare(read_output(saved / "output"), read_output(revised))
    assert comparison.inputs.empty and comparison.units.empty
    summary = pd.read_csv(revised / "plan_summary.csv").set_index("item")["value"]
    assert float(summary["objective"]) == approx(INTERFACES[release]["saved"]["from_export.yaml"]["optimum"])


@pytest.mark.parametrize("release", LATER)
def test_explanations_comparisons_and_revisions(release):
    plain = recorded("plain")
    fleet = [{**dict(held), "asset_class": "post"} for held in plain.starting_fleet]
    plan = exact(plain.replace(classes={"post": {"demand": plain.demand}}, demand=None, starting_fleet=fleet))
    record, explanation = pyomo_fleet.PlanRecord.of(plan), pyomo_fleet.explain(plan)
    found = {
        "record": record,
        "explanation": explanation,
        "saving": explanation.saving,
        "comparison": pyomo_fleet.compare(plan, plan),
        "revision": pyomo_fleet.solve(plan.problem, "highs", start=record).revision,
    }
    for name, each in found.items():
        assert set(INTERFACES[release]["attributes"][name]) <= set(dir(each)), name
        for table, columns in INTERFACES[release]["tables"].get(name, {}).items():
            assert set(columns) <= set(getattr(each, table)), table


def test_exit_codes(tmp_path):
    file, out = tmp_path / "fleet.yaml", ("--out", tmp_path / "out")
    assert [run("init", file), run("check", file), run("init", file)] == [0, 0, 2]
    file.write_text(FILE.replace("life: 3", "life: many"))
    assert [run("check", file), run("solve", file, *out)] == [2, 2]
    file.write_text(FILE.replace("budget: 5000", "budget: 1"))
    assert run("solve", file, *out, "--solver", "highs") == 3


@pytest.mark.parametrize(("error", "code"), [(RuntimeError("no licence"), 1), (NoPlanError("none found"), 4)])
def test_the_exit_codes_of_a_solve_that_fails(tmp_path, monkeypatch, error, code):
    def fail(*_, **__):
        raise error

    (file := tmp_path / "fleet.yaml").write_text(FILE)
    monkeypatch.setattr(type(pyo.SolverFactory("highs")), "solve", fail)
    assert run("solve", file, "--out", tmp_path / "out", "--solver", "highs") == code
