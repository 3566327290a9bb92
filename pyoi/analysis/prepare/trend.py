"""A trend: a constant, plus a multiple of each covariate, as in universal kriging.

Robust least squares give the coefficients by which the data are checked. Those that passed then
give the final ones by generalised least squares, with their covariance.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre

from pyoi.base import Floats
from pyoi.interpolation.system import System

#: An array for each term. They broadcast together.
Covariates = Sequence[Floats] | Floats


@dataclass(frozen=True)
class Term:
    """A line in a covariate, or with `degree` a polynomial that is flat beyond the data."""

    name: str
    middle: float
    half_range: float
    degree: int | None = None
    curve: Callable[[Floats], Floats] | None = None  # through which the covariate goes first

    @classmethod
    def over(
        cls,
        name: str,
        values: Floats,
        degree: int | None = None,
        curve: Callable[[Floats], Floats] | None = None,
    ) -> "Term":
        values = curve(values) if curve else values
        low, high = float(values.min()), float(values.max())
        return cls(name, (low + high) / 2, (high - low) / 2, degree, curve)

    def basis(self, values: Floats) -> list[Floats]:
        x = ((self.curve(values) if self.curve else values) - self.middle) / self.half_range
        if self.degree is None:
            return [x]
        powers = legendre.legvander(np.clip(x, -1, 1), self.degree)
        return list(np.moveaxis(powers, -1, 0)[1:].reshape(-1, *np.shape(x)))


@dataclass(frozen=True, eq=False)
class Trend:
    terms: tuple[Term, ...]
    coefficients: Floats
    chosen: bool  # by pyoi, and not by the user
    root: Floats | None = None  # times its transpose, the covariance of the coefficients

    @classmethod
    def through(
        cls, terms: Sequence[Term], covariates: Covariates, values: Floats, chosen: bool
    ) -> "Trend":
        blank = cls(tuple(terms), np.empty(0), chosen)
        return replace(
            blank, coefficients=robust_fit(blank.matrix(covariates, len(values)), values)
        )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(term.name for term in self.terms)

    def basis(self, covariates: Covariates) -> list[Floats]:
        pairs = zip(self.terms, covariates, strict=True)
        return [np.ones(()), *(column for term, own in pairs for column in term.basis(own))]

    def matrix(self, covariates: Covariates, count: int) -> Floats:
        return np.column_stack([np.broadcast_to(own, count) for own in self.basis(covariates)])

    def at(self, covariates: Covariates, coefficients: Floats | None = None) -> Floats:
        weights = self.coefficients if coefficients is None else coefficients
        return np.asarray(
            sum(w * own for w, own in zip(weights, self.basis(covariates), strict=True))
        )

    def refined(self, system: System, basis: Floats, residuals: Floats) -> "Trend":
        """`basis` is the matrix at the system's sites, and `residuals` are from this trend."""
        weighted = system.precision_times(basis.T)
        information = np.einsum("pn,nq->pq", weighted, basis)
        values, vectors = np.linalg.eigh((information + information.T) / 2)
        known = values > 1e-12 * values.max()  # covariates may repeat one another
        root = vectors[:, known] / np.sqrt(values[known])
        change = root @ (root.T @ np.einsum("pn,n->p", weighted, residuals))
        return replace(self, coefficients=self.coefficients + change, root=root)

    def in_words(self) -> str:
        """Each term, and the slope of those that are lines."""
        words, first = [], 1
        for term in self.terms:
            if term.degree is None and (term.curve is None or term.name == "background"):
                slope = f"{self.coefficients[first] / term.half_range:+.3g}"
                if self.root is not None:
                    slope += f" ± {np.linalg.norm(self.root[first]) / term.half_range:.2g}"
                words.append(f"{term.name} ({slope} a unit)")
            else:
                words.append(term.name)
            first += term.degree or 1
        return ", ".join(words) or "nothing but a constant"


def robust_fit(basis: Floats, values: Floats) -> Floats:
    """Least squares with Huber's weights.

    Values that tie, as dry gauges do, do not set the scale.
    """
    coefficients = np.append(np.median(values), np.zeros(basis.shape[1] - 1))
    differs = values != np.median(values)
    if not differs.any():
        return coefficients
    for _ in range(8):
        size = np.abs(values - np.einsum("np,p->n", basis, coefficients))
        if not (limit := 2 * np.median(size[differs])):
            break
        weighted = basis * (limit / np.maximum(size, limit))[:, None]
        normal = np.einsum("np,nq->pq", weighted, basis)
        coefficients = np.linalg.lstsq(normal, np.einsum("np,n->p", weighted, values), 1e-12)[0]
    return coefficients
