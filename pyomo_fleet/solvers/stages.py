"""Runs one stage at a time: gives it its share of the limit, and carries its results to the next."""

from __future__ import annotations

import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pyomo_fleet.mip.program import Floats, Ints
from pyomo_fleet.mip.threads import own_threads
from pyomo_fleet.solvers.jit import load_kernels
from pyomo_fleet.solvers.methods.descent import Descent, descend
from pyomo_fleet.solvers.methods.descent.rewrite import Substitution, rewrite
from pyomo_fleet.solvers.methods.feasibility.tight_moves import TightMoves
from pyomo_fleet.solvers.presolve.linear_forms import LinearForms, linear_forms
from pyomo_fleet.solvers.relax.pair import Relaxations
from pyomo_fleet.solvers.relax.relaxation import CLOSE, EXACT, FINE, RESCUE_ENTRIES, ROUGH
from pyomo_fleet.solvers.schedule.outcome import Settings, Stop
from pyomo_fleet.solvers.schedule.state import SolveState
from pyomo_fleet.solvers.search import HUGE_ENTRIES, Search, wants_second_look
from pyomo_fleet.solvers.search.allocator import Work
from pyomo_fleet.solvers.search.partner import Partner

# Shares of the time left. A large program's search is lost without duals, so those come first.
RELAX_SHARES, LARGE_ROUGH_SHARE = {ROUGH: 0.3, CLOSE: 0.25, FINE: 0.2, EXACT: 0.7}, 0.7
# Adam steps and the share: before a search, where it has to supply duals, and alone.
BRIEF_DESCENT, LONGER_DESCENT, LEADING_DESCENT = (40, 0.04), (400, 0.15), (None, 0.6)
COLD_SECONDS = 6.0  # with less left, loading torch for a brief descent would take most of the search's time
BRIEF_ENTRIES = 1_000_000  # with more, so would setting it up
TIGHT_MOVES, TIGHT_MOVES_FROM = Work(2e7, 30), 5_000  # entries: a smaller relaxation is done at once
SET_UP = 1.0  # times the seconds of presolve: what laying out a search takes, which cannot be interrupted
HASTE = 2.0  # times the rough error, on a huge program
NARROW_GAP = 0.015  # below this, the relaxation's own error is a good part of the gap
DENSE = 0.3


class Stages:
    def __init__(
        self, state: SolveState, settings: Settings, start: Floats | None, partner: Partner | None
    ) -> None:
        self._state, self._program, self._settings, self._partner = state, state.program, settings, partner
        self._start = None if start is None or np.isnan(start).all() else start
        self._substitution: Substitution | None = None
        self._forms: LinearForms | None = None
        self._relaxations: Relaxations | None = None
        self._descent: Descent | None = None
        self._search: Search | None = None
        self._refined = False

    @property
    def central(self) -> Ints | None:
        return None if self._substitution is None else self._substitution.central

    @property
    def relaxed(self) -> Floats | None:
        return None if self._relaxations is None else self._relaxations.point

    @property
    def unbounded_if_feasible(self) -> bool:
        return self._relaxations is not None and self._relaxations.unbounded

    @property
    def nearly_whole(self) -> bool:
        guide = None if self._relaxations is None else self._relaxations.guide
        return guide is not None and not self._state.halted and guide.nearly_whole

    @property
    def start(self) -> Floats:
        """The user's start, with the relaxation's values or zero where it has none."""
        point = self.relaxed
        point = np.zeros(self._program.columns) if point is None else point
        if self._start is not None:
            point = np.where(np.isnan(self._start), point, self._start)
        return np.clip(point, self._program.lower, self._program.upper)

    def presolve(self) -> None:
        state = self._state
        if self._forms is None and not state.halted:
            state.excuse(load_kernels(state.interrupted))
        if self._forms is None and not state.halted:
            with state.stage("presolve"):
                self._forms = linear_forms(self._program, lambda: state.halted)

    @contextmanager
    def tight_moves(self) -> Iterator[None]:
        """Looks for a first plan on another thread, while the relaxation is under way."""
        state, settings, done = self._state, self._settings, threading.Event()
        form = None if self._forms is None else self._forms.searched
        wanted = (
            state.point is None and settings.threads > 1 and settings.iterations is None and not settings.skip
        )
        if (
            form is None
            or not wanted
            or not TIGHT_MOVES_FROM <= form.program.matrix.nnz <= HUGE_ENTRIES
            or not form.program.integer.any()
        ):
            yield
            return

        def walk() -> None:
            work = TIGHT_MOVES.of(form.program.matrix.nnz)
            point = TightMoves(form.program, settings.seed).run(work, lambda: state.halted or done.is_set())
            if point is not None:
                state.offer(form.expand(point), "search")

        with own_threads(1) as pool:
            job = pool.submit(walk)
            try:
                yield
            finally:
                done.set()
            job.result()

    @contextmanager
    def late_bound(self) -> Iterator[None]:
        """The bound that a huge program's first plan should not wait for is worked out on another thread."""
        if self._relaxations is None or not self._relaxations.unproved:
            yield
            return
        with own_threads(1) as pool:
            job = pool.submit(self._relaxations.prove)
            yield
            job.result()

    def relax(self, accuracy: float) -> None:
        state, program = self._state, self._program
        if self._forms is None or state.halted or ("relax" in self._settings.skip and program.integer.any()):
            return
        if state.gap_closed and not (accuracy == EXACT and state.may_improve):
            return
        large = accuracy == ROUGH and program.matrix.nnz > RESCUE_ENTRIES
        with state.stage("relax"):
            self._relaxations = self._relaxations or Relaxations(self._forms, state)
            seconds = self._share(LARGE_ROUGH_SHARE if large else RELAX_SHARES[accuracy])
            hasty = accuracy == ROUGH and program.matrix.nnz > HUGE_ENTRIES and self._settings.threads > 1
            self._relaxations.improve(accuracy * (HASTE if hasty else 1), seconds, self._settings, not hasty)
            if hasty and state.found_by == "relax":  # nobody waits for a plan, and no search may be needed
                self._relaxations.improve(accuracy, seconds, self._settings)
            self._forms = self._relaxations.forms

    def relax_closely(self) -> None:
        self.relax(CLOSE)
        if self._relaxations is not None and self._program.matrix.nnz > HUGE_ENTRIES:
            self._relaxations.release()
            self._refined = True
        if self._wants_refining():
            self._refine()

    def _wants_refining(self) -> bool:
        state = self._state
        narrow = state.point is not None and state.objective - state.bound <= NARROW_GAP * abs(
            state.objective
        )
        return narrow and not self._refined and self._relaxations is not None and self._relaxations.inexact

    def _refine(self) -> None:
        self._refined = True
        self.relax(FINE)

    def descend_alone(self) -> Stop:
        self._descend((None, 1.0), None if self._start is None else self.start, None)
        return self._stop

    def descend(self) -> None:
        program, skip, relaxations = self._program, self._settings.skip, self._relaxations
        if "descend" in skip or not program.integer.any():
            return
        # Where every move upsets most rows, a gradient does better than a chain.
        dense = (
            program.square_cost.any() and program.matrix.nnz > DENSE * program.rows * program.columns > 100
        )
        length = LEADING_DESCENT if dense or "search" in skip else LONGER_DESCENT
        if relaxations is None:
            self._descend(length, None if self._start is None else self.start, None)
        elif length is LEADING_DESCENT:
            self._descend(length, relaxations.point, relaxations.duals)
        elif program.matrix.nnz <= BRIEF_ENTRIES and ("torch" in sys.modules or self._torch_is_worth_loading):
            self._descend(BRIEF_DESCENT, relaxations.point, relaxations.duals)

    @property
    def _torch_is_worth_loading(self) -> bool:
        quick = self._partner is not None and self._partner.expects_quick_proof
        return self._share(1.0) >= COLD_SECONDS and not (quick and self._settings.iterations is None)

    def first_plan(self) -> None:
        state, reduction = self._state, None if self._forms is None else self._forms.searched
        if reduction is None or "search" in self._settings.skip:
            return
        if not reduction.program.columns:
            state.offer(reduction.expand(np.zeros(0)), "presolve")
            return
        if state.gap_closed and not wants_second_look(reduction.program.matrix.nnz, state):
            return
        if state.halted or self._share(1.0) < SET_UP * state.seconds["presolve"]:
            return
        starts = [*([] if self._start is None else [self.start]), *self._descended[:1], self.relaxed]
        reduced = [reduction.contract(start) for start in starts if start is not None] or [
            reduction.contract(self.start)
        ]
        with state.stage("search"):
            self._search = Search(reduction, state, self._settings, reduced[0], self._partner)
            self._guide(self._search)
            self._search.first_plan(reduced)

    def call_partner(self) -> None:
        if self._partner is not None and self._forms is not None:
            self._partner.begin(self._forms, self._search is not None and self._search.annealing_suits)

    def search(self) -> Stop:
        if self._search is None:
            with self._state.stage("search"):
                return self._stop
        while True:
            with self._state.stage("search"):
                if not self._state.halted:
                    self._guide(self._search)
                if stop := self._search.improve(pause=self._wants_refining):
                    return stop
            self._refine()

    @property
    def _stop(self) -> Stop:
        return self._state.stop or (Stop.STALLED if self._descent is None else self._descent.stop)

    @property
    def _descended(self) -> list[Floats]:
        return [] if self._descent is None else self._descent.points

    def _descend(self, length: tuple[int | None, float], start: Floats | None, duals: Floats | None) -> None:
        state, settings, program = self._state, self._settings, self._program
        if self._substitution is None and not state.halted:
            with state.stage("rewrite"):
                self._substitution = rewrite(program)
        steps = min((limit for limit in (length[0], settings.iterations) if limit is not None), default=None)
        with state.stage("descend"):
            if self._substitution is None or state.stop:
                return
            seconds, substitution = self._share(length[1]), self._substitution
            self._descent = descend(
                program,
                substitution,
                state,
                settings,
                steps=steps,
                seconds=seconds,
                start=start,
                duals=duals,
            )

    def _guide(self, search: Search) -> None:
        """With the relaxation's duals and point, or failing those with the descent's."""
        reduction = search.incumbent.reduction
        if self._relaxations is not None and (guide := self._relaxations.guide) is not None:
            search.guide(guide.duals, guide.point)
        else:
            duals = np.zeros(self._program.rows) if self._descent is None else self._descent.duals
            search.guide(
                reduction.reduced_duals(duals), reduction.contract([*self._descended, self.start][0])
            )

    def _share(self, share: float) -> float:
        """Seconds for a stage. Under an iteration budget the clock shapes nothing, so that runs repeat."""
        return math.inf if self._settings.iterations is not None else share * self._state.remaining
