"""The relaxations of a program's two linear forms: one proves the bound, the other guides the search."""

from __future__ import annotations

import math
import threading
from contextlib import suppress

import numpy as np

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.presolve.linear_forms import LinearForms, with_smaller_big_m
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError
from pyomo_fleet.solvers.presolve.reduction import NO_ROW
from pyomo_fleet.solvers.relax.relaxation import Relaxation
from pyomo_fleet.solvers.schedule.memory import Memory, Relaxed
from pyomo_fleet.solvers.schedule.outcome import Settings
from pyomo_fleet.solvers.schedule.state import SolveState


class Relaxations:
    """Speaks in the terms of the program as it was read."""

    def __init__(self, forms: LinearForms, state: SolveState, memory: Memory | None = None) -> None:
        self.forms, self._state = forms, state
        self.proof = Relaxation(forms.bounding.program, forms.bounding.margins)
        self.proof.keeps_basis = memory is not None
        if memory is not None and (kept := memory.relaxed) is not None:
            form = forms.bounding
            rows = np.where(form.origin < len(kept.duals), form.origin, NO_ROW)
            basis = kept.basis and kept.basis.select(form.kept, rows)
            self.proof.start = Relaxed(
                form.contract(kept.point), form.reduced_duals(kept.duals), basis, kept.weight
            )
        self._first, self._lock = True, threading.Lock()  # a late bound is proved on another thread
        self.guide: Relaxation | None = self.proof
        if forms.searched is not forms.bounding:
            self.guide = None if forms.searched is None else Relaxation(forms.searched.program)

    @property
    def unbounded(self) -> bool:
        """Whether any feasible point would make the program unbounded."""
        return self.guide is self.proof and self.proof.unbounded

    @property
    def point(self) -> Floats | None:
        searched = self.forms.searched
        return None if self.guide is None or searched is None else searched.expand(self.guide.point)

    @property
    def duals(self) -> Floats | None:
        searched, rows = self.forms.searched, self._state.program.rows
        return (
            None
            if self.guide is None or searched is None
            else searched.original_duals(self.guide.duals, rows)
        )

    @property
    def to_keep(self) -> Relaxed | None:
        form, rows = self.forms.bounding, self._state.program.rows
        if (reached := self.proof.reached) is None:
            return None
        basis = reached.basis and reached.basis.spread(
            form.kept, form.origin, self._state.program.matrix.shape
        )
        return Relaxed(
            form.expand(reached.point), form.original_duals(reached.duals, rows), basis, reached.weight
        )

    def prove(self) -> None:
        """Hands the bound of the last duals to the solve state."""
        with self._lock:
            self.proof.prove()
        self._state.prove(self.proof.proved.value, "relax", self.proof.proved.rounding)

    def improve(self, accuracy: float, seconds: float, settings: Settings, prove: bool = True) -> None:
        """Hands the rounded point to the solve state."""
        state = self._state
        try:
            with self._lock:
                self.proof.improve(accuracy, seconds, state, settings)
        except InfeasibleError as error:
            raise InfeasibleError(self.forms.bounding.original_row(error.row)) from None
        if prove:
            self.prove()
        if self._first and not state.halted:
            self._first = False
            self._shrink_big_m(accuracy, seconds / 2, settings)
        if self.guide is not None and self.guide is not self.proof:
            try:
                self.guide.improve(accuracy, seconds / 2, state, settings)
            except InfeasibleError:  # of a restriction, which proves nothing
                self.guide.error = 0.0
        if (point := self.point) is not None:
            state.offer(point, "relax")

    def _shrink_big_m(self, accuracy: float, seconds: float, settings: Settings) -> None:
        state, proof = self._state, self.proof
        if proof.unbounded or not math.isfinite(proof.error):
            return
        relaxed = self.forms.bounding.expand(proof.point)
        forms = with_smaller_big_m(state.program, self.forms, relaxed, lambda: state.halted)
        if forms is not self.forms and forms.searched is not None:
            guide = Relaxation(forms.searched.program, forms.searched.margins)
            with suppress(InfeasibleError):  # the guess was too small
                guide.improve(accuracy, seconds, state, settings)
                self.forms, self.guide = forms, guide
