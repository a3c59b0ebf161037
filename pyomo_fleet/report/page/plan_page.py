"""What goes on a plan's page."""

from __future__ import annotations

from pyomo_fleet.files.inventories.inventory import account
from pyomo_fleet.files.problem_file.guesses import main_guesses
from pyomo_fleet.report.page.answer import PageAnswer
from pyomo_fleet.report.page.baseline import beside_baseline
from pyomo_fleet.report.page.certainty import solver_name
from pyomo_fleet.report.page.cut import cut_section
from pyomo_fleet.report.page.departments import department_listing
from pyomo_fleet.report.page.limits import budget_listing, share_listing
from pyomo_fleet.report.page.listings import (
    best_ages,
    costs_beside_rule,
    saving_steps,
    sweep_points,
    year_by_year,
)
from pyomo_fleet.report.page.plots import Plots
from pyomo_fleet.report.page.records import records_section
from pyomo_fleet.report.page.risk import risk_section
from pyomo_fleet.report.page.rosters import change_roster, group_roster, unit_roster
from pyomo_fleet.report.page.steps import Steps
from pyomo_fleet.report.page.template import render
from pyomo_fleet.report.page.upgrades import upgrade_listings
from pyomo_fleet.report.results import Results


def plan_page(results: Results, told: PageAnswer, steps: Steps) -> bytes:
    plan, why, plots = results.plan, results.explanation, Plots(results)
    return render(
        "report.html.j2",
        title=results.title,
        results=results,
        plan=plan,
        study=results.study,
        solver=solver_name(plan.solver),
        answer=told,
        departments=department_listing(told.departments),
        baseline=beside_baseline(results),
        guesses=main_guesses(results.study),
        changes=change_roster(results),
        charts=list(plots.overview()),
        first_steps=steps.listing,
        upgrade_charts=list(plots.upgrades()) if plan.problem.configured.conversions else [],
        upgrade_listings=upgrade_listings(results),
        limit_costs=list(why.limits["sentence"]) if why else [],
        limit_charts=list(plots.limits()),
        budgets=budget_listing(results),
        shares=share_listing(plan),
        backlog_charts=list(plots.backlog()),
        clearing=list(why.backlog["sentence"]) if why else [],
        spend_charts=list(plots.spend()),
        groups={by: group_roster(results, by) for by in ("class", "site")},
        saving=why.saving.sentences if why and why.saving else (),
        saving_steps=saving_steps(results),
        best_ages=best_ages(results),
        costs=costs_beside_rule(results),
        records=records_section(results),
        cut=cut_section(results),
        risk=risk_section(results),
        sweep=plots.sweep(),
        sweep_points=sweep_points(results),
        yearly=year_by_year(results),
        account=account(results.study.units) if results.study.units else "",
        units=unit_roster(results),
    )
