"""An instance that finds out by itself what has changed, through Pyomo's observer."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.observer.model_observer import ModelChangeDetector, Observer, Reason
from pyomo.core import ConcreteModel

from pyomo_fleet.mip.read import Halted, Reading
from pyomo_fleet.mip.read.survey import Survey
from pyomo_fleet.solvers.interface.instance import Instance, members

BATCH = 2_000  # constraints between two looks at the clock


class ObservedInstance(Instance, Observer):
    """The detector watches the constraints that have parameters or named expressions.

    It is not given the model: it refuses disjunctions, and takes ten times as long as reading does. Any other
    constraint can change only by getting a new expression.
    """

    def __init__(self, model: Any, updates: Any, earlier: Instance | None = None) -> None:
        super().__init__(model, earlier)
        self.updates = updates  # Pyomo's `AutoUpdateConfig`
        self._detector = ModelChangeDetector(ConcreteModel(), [self])
        self._watched: set[Any] = set()
        self._expressions: dict[Any, Any] = {}  # by constraint, as it was read
        self._outdated: dict[Any, None] = {}  # those that are still to be read
        self._surveyed = False

    def add_constraints(self, constraints: Iterable[Any]) -> None:
        self._outdated |= dict.fromkeys(constraints)

    def remove_constraints(self, constraints: Iterable[Any]) -> None:
        for each in constraints:
            if each in self._watched:
                self._watched.remove(each)
                self._detector.remove_constraints([each])
            if each in self.constraints:
                self.constraints.remove(each)
            self._expressions.pop(each, None)
            self._outdated.pop(each, None)

    def update_parameters(self) -> None:
        with self._detecting():
            self._detector.update_parameters(None)

    def read(self, halted: Callable[[], bool], device: str) -> Reading:
        self.catch_up(halted)
        return super().read(halted, device)

    def catch_up(self, halted: Callable[[], bool] = lambda: False) -> None:
        """After `Halted`, the next call goes on where this one stopped."""
        updates, survey = self.updates, Survey(self.model, self.removed_blocks)
        if updates.check_for_new_or_removed_constraints or not self._surveyed:
            active = members(survey.constraints)
            self.remove_constraints({*self.constraints, *self._outdated}.difference(active))
            self.add_constraints(each for each in active if each not in self.constraints)
            self.ordered_sets = dict.fromkeys(members(survey.ordered_sets))
        if updates.check_for_new_or_removed_objectives or not self._surveyed:
            self.objectives = survey.objectives
        self._surveyed = True
        with self._detecting():
            self._detector.update(
                check_for_new_or_removed_constraints=False,
                update_vars=False,
                update_constraints=updates.update_constraints,
                update_parameters=updates.update_parameters,
                update_named_expressions=updates.update_named_expressions,
            )
        if updates.update_constraints:
            self.add_constraints(
                each for each, old in self._expressions.items() if _expression(each) is not old
            )
        waiting = list(self._outdated)
        for first in range(0, len(waiting), BATCH):
            if first and halted():
                raise Halted
            self._take(waiting[first : first + BATCH])

    def _take(self, batch: list[Any]) -> None:
        changeable = self.constraints.add(batch)
        new = [each for each in changeable if each not in self._watched]
        self._watched.update(new)
        with self._detecting():
            self._detector.add_constraints(new)
        for each in batch:
            self._expressions[each] = _expression(each)
            del self._outdated[each]

    @contextmanager
    def _detecting(self) -> Iterator[None]:
        """An error leaves the detector half updated, so all that it watched is then read and watched anew."""
        try:
            with PauseGC():
                yield
        except BaseException:
            self.add_constraints(each for each in self.constraints if each in self._watched)
            self._detector, self._watched = ModelChangeDetector(ConcreteModel(), [self]), set()
            raise

    def _update_constraints(self, cons: Mapping[Any, Reason]) -> None:
        self.add_constraints(each for each, reason in cons.items() if reason & Reason.expr)

    def _update_parameters(self, params: Mapping[Any, Reason]) -> None:
        for parameter, reason in params.items():
            if reason & Reason.value and not reason & Reason.removed:
                self.add_constraints(self._detector.get_constraints_impacted_by_param(parameter))

    def _read_in_every_solve(self, *_: Any, **__: Any) -> None:
        """Variables, ordered sets and the objective need no notice."""

    _update_variables = _update_sos_constraints = _update_objectives = _read_in_every_solve


def _expression(constraint: Any) -> Any:
    """A row of a matrix has none to compare, and so always counts as changed."""
    return constraint._expr if hasattr(constraint, "_expr") else object()
