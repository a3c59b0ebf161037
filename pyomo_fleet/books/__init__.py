"""A problem's algebra as arrays, with one module for each concern. It knows no Pyomo.

The model is built from the books, and a plan is checked and costed against them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from pyomo_fleet.books import assets, infrastructure, leases, limits, logic, upgrades
from pyomo_fleet.books.books import Books
from pyomo_fleet.books.sizes import Sizes, sizes_of

if TYPE_CHECKING:
    from pyomo_fleet.problem import FleetProblem

__all__ = ["Books", "Sizes", "open_books", "sizes_of"]


def open_books(problem: FleetProblem, sizes: Sizes | None = None) -> Books:
    """The books of a problem's own data. Its scenarios number their columns alike, overruns apart."""
    books = Books(problem, sizes or sizes_of(problem))
    assets.add(books)
    for concern, used in (
        (upgrades, problem.components or problem.conversions),
        (leases, any(kind.lease_cost is not None for kind in problem.types.values())),
        (infrastructure, problem.infrastructure),
    ):
        if used:
            concern.add(books)
    logic.add(books)
    limits.add(books)
    return books
