"""Constraints that are read once, and then serve in many solves."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator
from itertools import compress
from typing import Any, NoReturn

import numpy as np
from pyomo.common.gc_manager import PauseGC

from pyomo_fleet.mip.read.columns import ids_of
from pyomo_fleet.mip.read.rows import ReadRows, Rows


class _NotLinear(Exception):
    pass


def _refuse(*_: Any) -> NoReturn:
    raise _NotLinear


class _LinearRows(Rows):
    def __init__(self) -> None:
        super().__init__(lambda: False)
        self.count_true = _refuse

    def _add_nonlinear(self, term: Any, scale: float) -> float:
        raise _NotLinear

    def truncate(self, rows: int) -> None:
        del self.variables[self.ends[rows] :], self.coefficients[self.ends[rows] :], self.ends[rows + 1 :]
        del self.lower[rows:], self.upper[rows:], self.sources[rows:]


class KeptConstraints:
    """A linear constraint keeps the coefficients that it had when it was added. The rest are in `unread`.

    A fixed variable stays a variable here, so fixing and freeing it changes no row.
    """

    def __init__(self) -> None:
        self.unread: dict[Any, None] = {}
        # A linear constraint gets a new number each time it is added, and its rows carry that number.
        # Removing it only marks the number, and `rows` drops the marked rows all at once.
        self._numbers: dict[Any, int] = {}
        self._current = bytearray()  # by number: whether it has not been removed
        self._owners, self._new_owners = np.zeros(0, np.int64), array("q")  # by row
        self._new = _LinearRows()
        nothing, none = np.zeros(0), np.zeros(0, np.int64)
        self._rows, self._changed = ReadRows([], none, nothing, none, nothing, nothing, []), False

    def __contains__(self, constraint: Any) -> bool:
        return constraint in self._numbers or constraint in self.unread

    def __iter__(self) -> Iterator[Any]:
        return iter([*self._numbers, *self.unread])

    def add(self, constraints: Iterable[Any]) -> list[Any]:
        """Returns the linear ones with parameters or named expressions.

        One that is already here is read again. One that raises an error stays as it was.
        """
        new, changeable, self._changed = self._new, [], True
        with PauseGC():
            for constraint in constraints:
                before, linear, new.changeable = len(new.sources), True, False
                try:
                    new.add_constraints({None: constraint})
                except BaseException as error:
                    new.truncate(before)
                    if not isinstance(error, _NotLinear):
                        raise
                    linear = False
                if constraint in self:
                    self.remove(constraint)
                if linear:
                    self._numbers[constraint] = number = len(self._current)
                    self._current.append(True)
                    self._new_owners.extend([number] * (len(new.sources) - before))
                    if new.changeable:
                        changeable.append(constraint)
                else:
                    self.unread[constraint] = None
        return changeable

    def remove(self, constraint: Any) -> None:
        if constraint in self.unread:
            del self.unread[constraint]
        else:
            self._current[self._numbers.pop(constraint)], self._changed = False, True

    @property
    def rows(self) -> ReadRows:
        if self._changed:
            owners = np.concatenate([self._owners, np.array(self._new_owners, np.int64)])
            keep = np.array(self._current, bool)[owners]
            self._rows, self._owners = _selected(_joined(self._rows, self._new), keep), owners[keep]
            self._new, self._new_owners, self._changed = _LinearRows(), array("q"), False
        return self._rows


def _joined(old: ReadRows, new: Rows) -> ReadRows:
    if not new.sources:
        return old
    listed = old.variables + new.variables
    _, first, which = np.unique(ids_of(listed), return_index=True, return_inverse=True)
    order = np.argsort(first)  # as they were met, since addresses differ from run to run
    number = np.empty_like(order)
    number[order] = np.arange(len(order))
    return ReadRows(
        [listed[at] for at in first[order].tolist()],
        np.concatenate([old.places, number[which[len(old.variables) :]]]),
        np.concatenate([old.coefficients, new.coefficients]),
        np.concatenate([old.ends, np.array(new.ends[1:], np.int64) + len(old.places)]),
        np.concatenate([old.lower, new.lower]),
        np.concatenate([old.upper, new.upper]),
        old.sources + new.sources,
    )


def _selected(rows: ReadRows, keep: np.ndarray) -> ReadRows:
    """These rows, and the variables that they still have."""
    if keep.all():
        return rows
    lengths = np.diff(rows.ends, prepend=0)
    nonzeros = np.repeat(keep, lengths)
    used = np.bincount(rows.places[nonzeros], minlength=len(rows.variables)) > 0
    return ReadRows(
        list(compress(rows.variables, used.tolist())),
        (np.cumsum(used) - 1)[rows.places[nonzeros]],
        rows.coefficients[nonzeros],
        np.cumsum(lengths[keep]),
        rows.lower[keep],
        rows.upper[keep],
        list(compress(rows.sources, keep.tolist())),
    )
