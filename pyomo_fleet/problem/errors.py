"""Input errors, all at once, each with the path of its field."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple, get_args

from pydantic import TypeAdapter, ValidationError

from pyomo_fleet.problem.values import Part

Path = tuple[str | int, ...]
# Enough of a wrong value to recognise it.
QUOTED_LENGTH = 40


class InputError(NamedTuple):
    """One mistake in a problem.

    Attributes
    ----------
    path
        The field, and the names or positions within it.
    message
        What is wrong there.
    """

    path: Path
    message: str

    def __str__(self) -> str:
        field = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.path)
        return f"{field.removeprefix('.') or 'problem'}: {self.message}"


class ProblemError(ValueError):
    """A problem is not valid.

    Attributes
    ----------
    errors
        Every cause, as an `InputError`.
    """

    def __init__(self, errors: Iterable[InputError]) -> None:
        self.errors = tuple(dict.fromkeys(errors))
        count = f"{len(self.errors)} error{'s' * (len(self.errors) != 1)}"
        super().__init__(f"{count} in the fleet problem:" + "".join(f"\n- {each}" for each in self.errors))

    def __reduce__(self) -> tuple:
        return type(self), (self.errors,)


def suggestion(name: object, known: Iterable[str]) -> str:
    names = list(known)
    if close := difflib.get_close_matches(str(name)[:QUOTED_LENGTH], names, 1):
        return f"Did you mean {close[0]!r}?"
    return f"Known: {', '.join(names[:20])}{', ...' * (len(names) > 20)}." if names else "None is defined."


def _part_in(annotation: Any) -> type[Part] | None:
    if isinstance(annotation, type) and issubclass(annotation, Part):
        return annotation
    return next(filter(None, map(_part_in, get_args(annotation))), None)


def _keys_at(part: type[Part], path: Path) -> Iterable[str]:
    for step in path:
        if step in part.model_fields:
            part = _part_in(part.model_fields[str(step)].annotation) or part
    return part.model_fields


def field_errors(part: type[Part], error: ValidationError) -> list[InputError]:
    """Pydantic's findings, in plain words."""
    errors = []
    for each in error.errors(include_url=False):
        path = tuple(step for step in each["loc"] if step != "[key]")
        if each["type"] == "extra_forbidden":
            message = f"is not a field. {suggestion(path[-1], _keys_at(part, path[:-1]))}"
        elif each["type"] == "missing":
            message = "is required"
        elif each["type"] == "value_error":
            message = each["msg"].removeprefix("Value error, ")
        else:
            message = each["msg"].removeprefix("Input ").replace("valid tuple", "list")
            if path[-1:] == ("buy_ages",):
                message = "should be a list of ages, or 'any'"
            message += f", not {repr(each['input'])[:QUOTED_LENGTH]}"
        errors.append(InputError(path, message))
    return errors


@cache
def _adapter(part: type[Part], field: str) -> TypeAdapter:
    return TypeAdapter(part.model_fields[field].rebuild_annotation())


def salvage(part: type[Part], given: Any) -> Any:
    """What is valid of a faulty input, so that the checks between fields can still run on it.

    A field that is not valid is absent: reading it raises AttributeError.
    """
    if isinstance(given, part):
        return given
    result = part.model_construct()
    result.__dict__.clear()
    for name, field in part.model_fields.items() if isinstance(given, Mapping) else ():
        if name not in given and field.is_required():
            continue
        value = given[name] if name in given else field.get_default(call_default_factory=True)
        with suppress(ValidationError):
            result.__dict__[name] = _adapter(part, name).validate_python(value)
            continue
        inner = _part_in(field.annotation)
        container = getattr(field.annotation, "__origin__", None)
        if inner and container is dict and isinstance(value, Mapping):
            result.__dict__[name] = {str(key): salvage(inner, item) for key, item in value.items()}
        elif inner and container is tuple and isinstance(value, list | tuple):
            result.__dict__[name] = tuple(salvage(inner, item) for item in value)
    return result
