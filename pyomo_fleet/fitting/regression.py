"""A log-link regression in which each group's coefficients are shrunk towards those of the fleet.

Rows are a data frame. Each has the ``amount`` that a ``unit`` of a ``group`` ran up over an ``exposure``,
such as a share of a year, and a column for each term. An ``offset``, if there is one, adds to the logarithm.
A group is the units that get one curve: mostly a class, or its units of one fuel.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.linear_model import PoissonRegressor

FOLDS = 5
# Records without any scatter would switch the shrinkage off, and leave the equations singular.
_LEAST_DISPERSION = 1e-4
# The fleet's own level is hardly shrunk: its prior has this standard deviation, on the log scale.
_FREE = 3.0
# The solver's tolerances in the first fit and in the final one.
_ROUGH, _FINE = 1e-2, 1e-5


class Prior(NamedTuple):
    """Of a coefficient: its mean, and the standard deviations of the fleet's and of a group's around that."""

    mean: float
    fleet: float
    group: float = 0.0


class Regression:
    """A Poisson regression with a ridge penalty, so that each group's fitted total is near its real one.

    ``level`` is the standard deviation of the groups' levels, on the log scale.
    """

    def __init__(self, rows: pd.DataFrame, terms: Mapping[str, Prior], level: float) -> None:
        self.rows, self._terms = rows, {"level": Prior(0, _FREE, level), **terms}
        self._groups = pd.Index(rows["group"].unique())
        self._units = pd.factorize(rows["unit"])[0]
        self._amount, self._exposure = (rows[name].to_numpy(float) for name in ("amount", "exposure"))
        self._design, prior = self._matrix(rows), np.exp(self._offset(rows))
        self._scale = self._amount.sum() / (prior @ self._exposure)
        self._expected = self._scale * prior * self._exposure
        self._solver = PoissonRegressor(fit_intercept=False, solver="newton-cholesky", warm_start=True)
        fitted = self._expected
        # The weights come from the fit, and the fit from the weights. A rough first fit will do for them.
        for tolerance in (_ROUGH, _FINE):
            self._solver.set_params(tol=tolerance)
            self._weights = self._weights_for(fitted)
            self._coefficients = self._solve(np.ones(len(rows), bool))
            fitted = self._expected * np.exp(self._design @ self._coefficients)
        self._fitted = fitted

    def _values(self, rows: pd.DataFrame, term: str) -> np.ndarray:
        return np.ones(len(rows)) if term == "level" else rows[term].to_numpy(float)

    def _offset(self, rows: pd.DataFrame) -> np.ndarray:
        means = sum(prior.mean * self._values(rows, term) for term, prior in self._terms.items())
        return means + np.asarray(rows.get("offset", 0.0))

    def _matrix(self, rows: pd.DataFrame) -> sparse.csr_array:
        """Each column is scaled by its prior, so that all coefficients have the same penalty."""
        codes, entries, columns, width = self._groups.get_indexer(rows["group"]), [], [], 0
        for term, prior in self._terms.items():
            values = self._values(rows, term)
            entries.append(prior.fleet * values)
            columns.append(np.full(len(rows), width))
            width += 1
            if prior.group:  # a group that was not fitted has the fleet's coefficient
                entries.append(prior.group * values * (codes >= 0))
                columns.append(width + np.maximum(codes, 0))
                width += len(self._groups)
        by_row = np.ravel(entries, "F"), np.ravel(columns, "F"), len(entries) * np.arange(len(rows) + 1)
        matrix = sparse.csr_array(by_row, shape=(len(rows), width))
        matrix.eliminate_zeros()
        return matrix

    def _weights_for(self, fitted: np.ndarray) -> np.ndarray:
        """The inverse dispersion of each row. A dear group scatters more, in proportion to its cost."""
        codes = self._groups.get_indexer(self.rows["group"])
        weights = (np.bincount(codes, self._exposure) / np.bincount(codes, fitted))[codes]
        # By unit, since the years of one unit are alike.
        residuals = np.bincount(self._units, weights * (self._amount - fitted))
        freedom = max(1 - (len(self._groups) + len(self._terms)) / len(residuals), 0.5)
        return weights / max(residuals @ residuals / (weights @ fitted) / freedom, _LEAST_DISPERSION)

    def _solve(self, kept: np.ndarray) -> np.ndarray:
        weights = (self._weights * self._expected)[kept]
        self._solver.set_params(alpha=1 / weights.sum())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it says when it changes to a slower solver
            self._solver.fit(self._design[kept], (self._amount / self._expected)[kept], weights)
        return self._solver.coef_.copy()

    def rate(self, rows: pd.DataFrame) -> np.ndarray:
        """The amount for an exposure of 1."""
        return self._scale * np.exp(self._offset(rows) + self._matrix(rows) @ self._coefficients)

    def coefficient(self, term: str) -> float:
        """That of the fleet."""
        pair = pd.DataFrame(0.0, index=range(2), columns=list(self._terms)).assign(group=None)
        pair[term] = [0.0, 1.0]
        return float(np.diff(np.log(self.rate(pair)))[0])

    @cached_property
    def _covariance(self) -> np.ndarray:
        """The sandwich estimate with each unit as a cluster, and with the uncertainty of the prior."""
        design, prior = self._design, np.eye(self._design.shape[1])
        inverse = np.linalg.inv((design.T * (self._weights * self._fitted) @ design).toarray() + prior)
        sizes = self.rows.groupby("group")["unit"].transform("nunique").to_numpy()
        residuals = self._weights * (self._amount - self._fitted) * np.sqrt(sizes / np.maximum(sizes - 1, 1))
        scores = sparse.csr_array((residuals, (self._units, np.arange(len(residuals))))) @ design
        return inverse @ ((scores.T @ scores).toarray() + prior) @ inverse

    def error(self, rows: pd.DataFrame, beside: pd.DataFrame | None = None) -> np.ndarray:
        """The standard error of the logarithm of each rate, or of its ratio to that of ``beside``."""
        design = self._matrix(rows) if beside is None else self._matrix(rows) - self._matrix(beside)
        return np.sqrt(np.maximum(design.multiply(design @ self._covariance).sum(axis=1), 0))

    def held_out(self) -> pd.DataFrame:
        """For each row, the absolute errors of the ``fit`` and of the group's ``mean``, without its unit."""
        units = self.rows.assign(unit=self._units).drop_duplicates("unit").sample(frac=1, random_state=0)
        order = units.sort_values("group", kind="stable")["unit"].to_numpy()
        folds = (np.argsort(order) % FOLDS)[self._units]
        codes, fit, mean = self._groups.get_indexer(self.rows["group"]), *np.zeros((2, len(folds)))
        for fold in np.unique(folds):
            held, self._solver.coef_ = folds == fold, self._coefficients.copy()  # a start that saves steps
            fit[held] = self._expected[held] * np.exp(self._design[held] @ self._solve(~held))
            amounts, exposures = (np.bincount(codes, ~held * each) for each in (self._amount, self._exposure))
            means = np.full(len(amounts), amounts.sum() / exposures.sum())
            np.divide(amounts, exposures, out=means, where=exposures > 0)
            mean[held] = (means[codes] * self._exposure)[held]
        errors = {"fit": np.abs(self._amount - fit), "mean": np.abs(self._amount - mean)}
        return self.rows[["group", "unit", "exposure"]].assign(**errors)
