"""Runs one stage at a time: gives it its share of the limit, and carries its results to the next."""

from __future__ import annotations

import math
import sys
from dataclasses import replace

import numpy as np

from pyomo_fleet.solvers import verify
from pyomo_fleet.solvers.continuous import has_ray
from pyomo_fleet.solvers.descend import Descent, descend
from pyomo_fleet.solvers.jit import load_kernels
from pyomo_fleet.solvers.ledger import Ledger
from pyomo_fleet.solvers.linear_forms import LinearForms, linear_forms
from pyomo_fleet.solvers.outcome import Settings, Stop
from pyomo_fleet.solvers.program import ALWAYS, Floats, Ints
from pyomo_fleet.solvers.propagate import InfeasibleError
from pyomo_fleet.solvers.relax import EXACT, Relaxation
from pyomo_fleet.solvers.rewrite import Substitution, rewrite
from pyomo_fleet.solvers.rows import binding_rows
from pyomo_fleet.solvers.search import Search, wants_second_look
from pyomo_fleet.solvers.threads import torch_threads
from pyomo_fleet.solvers.tidy import without_round_trips

# Shares of the time left. The descent leads only where chains do badly.
RELAX_SHARE, LEADING_DESCENT_SHARE = 0.25, 0.6
COLD_SECONDS = 6.0  # with less left, loading torch for a brief descent would take most of the search's time
BRIEF_DESCENT, NONLINEAR_DESCENT = (40, 0.04), (400, 0.15)  # Adam steps, and the share


class Stages:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.program = ledger, ledger.program
        self._substitution: Substitution | None = None
        self._forms: LinearForms | None = None
        self._guide: Relaxation | None = None  # of the form that is searched
        self._proof: Relaxation | None = None  # of the form that bounds; often the same

    def begin(self, settings: Settings, start: Floats | None) -> None:
        self.settings, self._start = settings, start
        self._descent: Descent | None = None
        self._search: Search | None = None

    @property
    def central(self) -> Ints | None:
        return None if self._substitution is None else self._substitution.central

    @property
    def relaxed(self) -> Floats | None:
        if self._forms is None or self._forms.searched is None or self._guide is None:
            return None
        return self._forms.searched.expand(self._guide.point)

    @property
    def unbounded(self) -> bool:
        return (
            self._guide is not None
            and self._guide is self._proof
            and self._guide.unbounded
            and not self.program.terms
        )

    @property
    def nearly_whole(self) -> bool:
        return self._guide is not None and self._guide.nearly_whole and not self.program.terms

    def contradiction(self, error: InfeasibleError) -> tuple[tuple[int, float], ...]:
        """The row where a contradiction showed, with what it is missed by at the nearest point."""
        self.ledger.offer(self._filled_start(), "relax")
        nearest = self.ledger.nearest
        if error.row is None or error.row >= self.program.rows or nearest is None:
            return ()
        missed = float(verify.violations(self.program, nearest)[error.row])
        return ((error.row, missed),) if missed else ()

    def presolve(self) -> None:
        if self._forms is None and not self.ledger.halted:
            self.ledger.excuse(load_kernels())
            with self.ledger.stage("presolve"):
                self._forms = linear_forms(self.program, lambda: self.ledger.halted)

    def relax(self, accuracy: float) -> None:
        ledger, forms = self.ledger, self._forms
        if (
            forms is None
            or ledger.halted
            or (ledger.gap_closed and not (accuracy == EXACT and ledger.may_improve))
        ):
            return
        if "relax" in self.settings.skip and self.program.integer.any():
            return
        share = RELAX_SHARE * (2 if accuracy == EXACT else 1)
        with ledger.stage("relax"):
            self._proof = self._proof or Relaxation(forms.bounding.program)
            if forms.searched is not None and self._guide is None:
                self._guide = (
                    self._proof if forms.searched is forms.bounding else Relaxation(forms.searched.program)
                )
            try:
                self._proof.improve(accuracy, self._share(share), ledger, self.settings)
            except InfeasibleError as error:
                raise InfeasibleError(forms.bounding.original_row(error.row)) from None
            if not self.program.nonlinear_objective:
                ledger.prove(self._proof.bound, "relax")
            if self._guide is not None and self._guide is not self._proof:
                try:
                    self._guide.improve(accuracy, self._share(RELAX_SHARE), ledger, self.settings)
                except InfeasibleError:  # of a restriction, which proves nothing
                    self._guide.error = 0.0
            if (relaxed := self.relaxed) is not None:
                ledger.offer(relaxed, "relax")

    def confirm_unbounded(self) -> Stop:
        """The relaxation has no floor, so neither has the program if it has any feasible point."""
        ledger = self.ledger
        if ledger.point is None:
            free = np.zeros(self.program.columns)
            costless = Ledger(replace(self.program, cost=free, square_cost=free), time_limit=ledger.remaining)
            costless.interrupted = ledger.interrupted
            costless.prove(self.program.offset, "relax")
            stages = Stages(costless)
            stages.begin(self.settings, None)
            stages.presolve()
            stages.relax(1.0)
            stages.first_plan()
            stop = stages.search()
            if (point := costless.nearest if costless.point is None else costless.point) is not None:
                ledger.offer(point, "search")
            if ledger.point is None:
                return stop
        return Stop.UNBOUNDED

    def plan_is_unbounded(self) -> bool:
        """Whether the cost falls without end under the disjuncts that the best plan has chosen."""
        ledger, program = self.ledger, self.program
        if (
            ledger.point is None
            or ledger.bound > -math.inf
            or program.terms
            or (program.condition == ALWAYS).all()
        ):
            return False
        return has_ray(binding_rows(program, ledger.point), ledger.remaining)

    def descend_alone(self) -> Stop:
        self._descend(self.settings.iterations, self._share(1.0), self._start_or_none(), None)
        return self.ledger.stop or (Stop.STALLED if self._descent is None else self._descent.stop)

    def descend(self) -> None:
        program, settings = self.program, self.settings
        if "descend" in settings.skip or not (program.integer.any() or program.terms):
            return
        cold = "torch" not in sys.modules and self._share(1.0) < COLD_SECONDS
        if cold and not program.terms and "search" not in settings.skip:
            return
        start, prices = self._start_or_none(), None
        if self._guide is not None and self._forms and self._forms.searched and not program.terms:
            start, prices = (
                self.relaxed,
                self._forms.searched.original_prices(self._guide.prices, program.rows),
            )
        if self._dense_and_curved() or "search" in settings.skip:
            self._descend(settings.iterations, self._share(LEADING_DESCENT_SHARE), start, prices)
            return
        steps, share = NONLINEAR_DESCENT if program.terms else BRIEF_DESCENT
        steps = steps if settings.iterations is None else min(settings.iterations, steps)
        self._descend(steps, self._share(share), start, prices)

    def _dense_and_curved(self) -> bool:
        """Every move upsets most rows, which suits a gradient better than a chain."""
        program = self.program
        return (
            bool(program.square_cost.any())
            and program.matrix.nnz > 0.3 * program.rows * program.columns > 100
        )

    def _descend(
        self, steps: int | None, seconds: float, start: Floats | None, prices: Floats | None
    ) -> None:
        ledger, settings = self.ledger, self.settings
        if self._substitution is None and not ledger.halted:
            with ledger.stage("rewrite"):
                self._substitution = rewrite(self.program)
        with ledger.stage("descend"):
            if self._substitution is None or ledger.stop:
                return
            with torch_threads(settings.threads, self.program.matrix.nnz):
                self._descent = descend(
                    self.program, self._substitution, ledger, settings,
                    steps=steps, seconds=seconds, start=start, prices=prices,
                )  # fmt: skip

    def first_plan(self) -> None:
        ledger, forms = self.ledger, self._forms
        if forms is None or forms.searched is None or "search" in self.settings.skip:
            return
        reduction = forms.searched
        if not reduction.program.columns:
            ledger.offer(reduction.expand(np.zeros(0)), "presolve")
            return
        if ledger.halted or (
            ledger.gap_closed and not wants_second_look(reduction.program.matrix.nnz, ledger)
        ):
            return
        with ledger.stage("search"):
            starts = [ledger.point, self._start_or_none(), self.relaxed, *self._descended()[:2]]
            starts = [start for start in starts if start is not None] or [self._filled_start()]
            self._search = Search(
                reduction, ledger, self.settings, [reduction.contract(start) for start in starts]
            )
            self._guide_search(self._search)
            self._search.first_plan()

    def search(self) -> Stop:
        with self.ledger.stage("search"):
            if self._search is None:
                return self.ledger.stop or (Stop.STALLED if self._descent is None else self._descent.stop)
            self._guide_search(self._search)
            return self._search.improve()

    def polish(self) -> Stop:
        from pyomo_fleet.solvers.polish import polish

        points = list(self._descended())
        if self._search is not None and (incumbent := self._search.incumbent).feasible:
            points.append(incumbent.reduction.expand(incumbent.point))
        if not self.ledger.stop and "search" not in self.settings.skip:
            with self.ledger.stage("search"):
                polish(self.program, self.ledger, self.settings, points, seconds=self._share(1.0))
        return self.ledger.stop or (Stop.STALLED if self.settings.iterations is None else Stop.ITERATIONS)

    def tidy(self) -> None:
        ledger = self.ledger
        if ledger.point is not None and (tidy := without_round_trips(self.program, ledger.point)) is not None:
            ledger.prefer(tidy)

    def _guide_search(self, search: Search) -> None:
        reduction = search.incumbent.reduction
        if self._guide is not None:
            search.guide(self._guide.prices, self._guide.point)
        else:
            prices = np.zeros(self.program.rows) if self._descent is None else self._descent.prices
            point = [*self._descended(), self._filled_start()][0]
            search.guide(reduction.reduced_prices(prices), reduction.contract(point))

    def _descended(self) -> list[Floats]:
        return [] if self._descent is None else self._descent.points

    def _start_or_none(self) -> Floats | None:
        return None if self._start is None or np.isnan(self._start).all() else self._filled_start()

    def _filled_start(self) -> Floats:
        """The user's start, with the relaxation's values or zero where it has none."""
        point = self.relaxed
        point = np.zeros(self.program.columns) if point is None else point
        if self._start is not None:
            point = np.where(np.isnan(self._start), point, self._start)
        return np.clip(point, self.program.lower, self.program.upper)

    def _share(self, share: float) -> float:
        """Seconds for a stage. Under an iteration budget the clock shapes nothing, so that runs repeat."""
        return math.inf if self.settings.iterations is not None else share * self.ledger.remaining
