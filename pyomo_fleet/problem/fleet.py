"""`FleetProblem`."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

from pydantic import ValidationError

from pyomo_fleet.problem.arbitrage import pump_errors
from pyomo_fleet.problem.changes import changed
from pyomo_fleet.problem.checks import cross_errors
from pyomo_fleet.problem.configurations import configured
from pyomo_fleet.problem.errors import InputError, ProblemError, field_errors, salvage
from pyomo_fleet.problem.fields import ProblemFields
from pyomo_fleet.problem.inflation import inflated
from pyomo_fleet.problem.look_ahead import extended
from pyomo_fleet.problem.modules import module_errors
from pyomo_fleet.problem.parts import Scenario
from pyomo_fleet.problem.pins import pin_errors


class FleetProblem(ProblemFields):
    """What a fleet costs, what it has to do, and the rules that it follows. It is frozen.

    Periods count from 0, and period `periods` only closes the books.

    Parameters
    ----------
    **fields
        Only `periods` and `types` are required. docs/model.md describes them all. A part, such as an
        `AssetType`, may be given as a dict.

    Raises
    ------
    ProblemError
        For invalid input. It lists every mistake.
    """

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            others = cross_errors(salvage(FleetProblem, fields), partial=True)
            raise ProblemError([*field_errors(FleetProblem, error), *others]) from None
        errors = cross_errors(self, partial=False) or module_errors(self)
        if errors := errors or pin_errors(self.configured) or pump_errors(self):
            raise ProblemError(errors)

    # Pydantic's own constructors would wrap the error in another, or not validate at all.
    @classmethod
    def model_validate(cls, obj: Any, **_: Any) -> Self:
        if isinstance(obj, cls):
            return obj
        if not isinstance(obj, Mapping):
            raise ProblemError([InputError((), "should be a mapping of fields")])
        return cls(**{str(key): value for key, value in obj.items()})

    @classmethod
    def model_validate_json(cls, json_data: str | bytes | bytearray, **_: Any) -> Self:
        return cls.model_validate(json.loads(json_data))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        return self.replace(**(update or {}))

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> FleetProblem:
        """Read a problem file.

        Parameters
        ----------
        path
            A workbook or a YAML file, as `pyomo-fleet init` writes them.

        Returns
        -------
        FleetProblem
            The validated problem.

        Raises
        ------
        FileError
            If the file cannot be used. It names every cause, with its sheet, row and column.
        """
        from pyomo_fleet.files import read_problem

        return read_problem(path)

    def replace(self, **fields: Any) -> Self:
        """A copy with some fields changed.

        Parameters
        ----------
        **fields
            The new values.

        Returns
        -------
        FleetProblem
            The validated copy.

        Raises
        ------
        ProblemError
            For invalid input. It lists every mistake.
        """
        return type(self)(**{**dict(self), **fields})

    def replace_type(self, name: str, /, **fields: Any) -> Self:
        """A copy with some fields of one asset type changed.

        Parameters
        ----------
        name
            The type.
        **fields
            Its new values.

        Returns
        -------
        FleetProblem
            The validated copy.

        Raises
        ------
        ProblemError
            For invalid input. It lists every mistake.
        """
        return self.replace(types={**self.types, name: {**dict(self.types[name]), **fields}})

    @property
    def extended(self) -> Self:
        """The same problem with its look-ahead as periods like any other, and its inflation in its prices."""
        return self._extended if self.look_ahead or self.inflation else self

    @cached_property
    def _extended(self) -> Self:
        problem = extended(self) if self.look_ahead else self
        return inflated(problem) if self.inflation else problem

    @property
    def configured(self) -> Self:
        """The same problem with a type for each configuration of its modules, under the plan's names."""
        return self._configured or self

    @cached_property
    def _configured(self) -> Self | None:
        return configured(self) if any(kind.modules for kind in self.types.values()) else None

    @property
    def expanded(self) -> Self:
        """Extended and configured: the problem as a model and a replay take it."""
        return self.extended.configured

    def in_scenario(self, scenario: str | Scenario) -> FleetProblem:
        """The deterministic problem in which this scenario has come true.

        Parameters
        ----------
        scenario
            The name of one of the problem's scenarios, or any other scenario.

        Returns
        -------
        FleetProblem
            A problem without scenarios.
        """
        return changed(self, (self.scenarios[scenario] if isinstance(scenario, str) else scenario).changes)
