"""The turns of the linear relaxation: roughly for a first plan, closely for the bound, finely, with cuts."""

from __future__ import annotations

import math

from pyomo_fleet.solvers.methods.linear import LinearMethod
from pyomo_fleet.solvers.relax.pair import Relaxations
from pyomo_fleet.solvers.relax.relaxation import CLOSE, EXACT, FINE, RESCUE_NONZEROS, ROUGH
from pyomo_fleet.solvers.schedule.allowance import Allowance


class _Relaxing(LinearMethod):
    stage, share = "relax", None

    def ready(self) -> bool:
        context = self.context
        return context.relaxations is not None and not context.unbounded_if_feasible and not self.state.stop

    @property
    def _huge(self) -> bool:
        return self.state.program.matrix.nnz > self.parameters.relax.huge_nonzeros

    def _improve(self, accuracy: float, turn: Allowance, prove: bool = True) -> None:
        context = self.context
        if context.relaxations is not None and not self.state.halted:
            context.relaxations.improve(accuracy, turn.deadline.left, self.settings, prove)
            context.forms = context.relaxations.forms
            if context.searching:
                context.update_guide()


class RoughRelaxation(_Relaxing):
    """If rounding changes almost nothing, it goes on to the optimum."""

    def ready(self) -> bool:
        return self.context.forms is not None and not self.state.stop

    def run(self, turn: Allowance) -> None:
        context, state, shares = self.context, self.state, self.parameters.relax
        assert context.forms is not None
        context.relaxations = relaxations = Relaxations(context.forms, state, context.memory)
        rough = turn.part(shares.large_rough if state.program.matrix.nnz > RESCUE_NONZEROS else shares.rough)
        bound_later = self._huge and self.workers.spare > 0
        self._improve(ROUGH * (2 if bound_later else 1), rough, prove=not bound_later)
        if bound_later and state.found_by == "relax":  # nobody waits for a plan, and no search may be needed
            self._improve(ROUGH, rough)
        wanted = not relaxations.unbounded and (state.may_improve or not state.gap_closed)
        if wanted and relaxations.guide is not None and not state.halted and relaxations.guide.nearly_whole:
            self._improve(EXACT, turn.part(shares.exact))
        cores, guide = self.parameters.cores, relaxations.guide
        if cores.shares and "search" not in self.settings.skip and not relaxations.unbounded:
            sparse = guide is not None and not context.has_chains and guide.sparsely_used
            context.has_cores = sparse or (guide is not None and cores.brief)
        # A kept plan needs accurate duals: for its bound if it still holds, and otherwise for its repair.
        # A repair in a core solves a relaxation of its own.
        if context.has_kept_plan and not (state.stop or (context.has_cores and context.kept_plan_is_broken)):
            self._improve(CLOSE, turn.part(shares.close))


class LateBound(_Relaxing):
    """The bound that a huge program's first plan should not wait for."""

    background = True

    def ready(self) -> bool:
        return self.context.relaxations is not None and self.context.relaxations.proof.unproved and self._huge

    def run(self, turn: Allowance) -> None:
        assert self.context.relaxations is not None
        self.context.relaxations.prove()

    def overtime(self) -> float:
        return math.inf if self.turns else 0.0


class CloseRelaxation(_Relaxing):
    def run(self, turn: Allowance) -> None:
        share = self.parameters.cores.relax if self.context.has_cores else self.parameters.relax.close
        self._improve(CLOSE, turn.part(share))
        if self._huge and self.context.relaxations is not None:
            self.context.relaxations.proof.release()


class FineRelaxation(_Relaxing):
    """Once a plan is so near the bound that the relaxation's own error matters."""

    def ready(self) -> bool:
        relaxations, narrow = self.context.relaxations, self.state.gap <= self.parameters.relax.narrow_gap
        if self.context.left_to_cores:  # no search would go on beside the wait
            narrow = self.state.gap <= 2 * CLOSE
        inexact = relaxations is not None and relaxations.proof.error > FINE
        return narrow and inexact and not self._huge and super().ready()

    def run(self, turn: Allowance) -> None:
        self._improve(FINE, turn.part(self.parameters.relax.fine))


class Cuts(_Relaxing):
    """Before the first plan, since the relaxation rounds far better once it pays for whole capacities."""

    def ready(self) -> bool:
        return super().ready() and self.context.has_chains and bool(self.state.program.integer.any())

    def run(self, turn: Allowance) -> None:
        context, state, parameters = self.context, self.state, self.parameters.relax
        assert context.relaxations is not None
        proof, turn = context.relaxations.proof, turn.part(parameters.cuts)
        first = before = proof.proved.value
        for _ in range(parameters.cut_rounds):
            if turn.stop or (reached := proof.cut(turn.deadline, turn.halted)) is None:
                break
            size = abs(reached)
            closes = state.objective - reached <= state.relative_gap * size
            least_gain = max(parameters.cut_gain * (reached - first), parameters.least_cut * size)
            if closes or reached - before <= least_gain:
                break
            before = reached
        context.relaxations.prove()
