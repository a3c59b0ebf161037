"""``pyomo-fleet check``."""

from __future__ import annotations

from pyomo_fleet.cli.console import ProblemFile, describe, read, say, warn


def check(file: ProblemFile) -> None:
    """Report what would make a plan senseless, and every error with its sheet, row and column."""
    from pyomo_fleet.files.problem_file.guesses import main_guesses
    from pyomo_fleet.files.problem_file.placeholders import placeholder_summary
    from pyomo_fleet.plan import problem_warnings
    from pyomo_fleet.wording import counted

    study = read(file, quiet=True)
    problem = study.problem
    warnings = dict.fromkeys([*problem_warnings(problem), *study.unused_columns, *study.warnings])
    warn(warnings)
    describe(study)
    if overdue := sum(held.count for held in problem.overdue):
        say(f"At or past the end of life, and accepted: {counted(overdue, 'unit')}.")
        if not problem.grace_periods and not any(
            problem.types[held.type].max_age for held in problem.overdue
        ):
            say("They have to go in the first year, unless max_age or grace_years lets them serve.")
    if study.placeholders:
        say(placeholder_summary(study.placeholders))
    say(f"No errors, {counted(len(warnings), 'warning')}.", *main_guesses(study))
