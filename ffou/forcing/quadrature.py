"""Adaptive quadrature, many integrals at a time.

SciPy's vectorised integrators make all integrands share one subdivision. Here each has its kinks
and jumps at points of its own, and some are Stieltjes integrals, of f against a measure dg.

How it works. Each integral starts as a few panels. On a panel, f and g are interpolated at 17
Chebyshev points, and the integral of f dg is taken exactly for the two polynomials. The same with
every second point gives an estimate of the error. Panels whose error is too large are
trisected, and all new panels of all integrals are evaluated in one call of f.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from .._args import Array, Indices, Mask
from .._warnings import warn

Function = Callable[[Array], Array]
Covariance = Callable[[Array, Array], Array]  # of two times
Integrand = Callable[[Indices, Array], Array]  # (a column of row numbers, nodes) -> values

NODES = (1 - np.cos(np.linspace(0, np.pi, 17))) / 2  # on [0, 1], ends included
TINY = 1e-300  # just above underflow
_MIDDLE = len(NODES) // 2
_ZERO_OFFSET = 1e-13  # the node at 0 moves in by this fraction, for an integrable singularity
_MIN_WIDTH = 1e-290  # a narrower panel has no room for distinct nodes
_ROWS_AT_ONCE = 512  # keeps the arrays of nodes small
_MAX_ROUNDS = 400  # each shrinks a panel by 3, so this reaches singularities like x^-0.95
_MAX_PANELS = 2**20
_PROBABILITY_NOISE = 1e-16  # the rounding error of a distribution function near 1
_MAX_KINKS = 24  # more tiny errors at once than this are noise, not kinks


def to_chebyshev(nodes: Array) -> Array:
    """The matrix that maps values at the nodes to Chebyshev coefficients on [0, 1]."""
    return np.linalg.inv(chebyshev.chebvander(2 * nodes - 1, len(nodes) - 1))


def _stieltjes_rule(nodes: Array) -> Array:
    """The matrix W for which f @ W @ g is the integral of f dg, given values at the nodes."""
    basis = to_chebyshev(nodes)
    x, weights = legendre.leggauss(len(nodes))
    values = chebyshev.chebval(x, basis)
    slopes = chebyshev.chebval(x, chebyshev.chebder(basis))
    return (values * weights) @ slopes.T


_FINE_RULE = _stieltjes_rule(NODES)
_COARSE_RULE = _stieltjes_rule(NODES[::2])


class _Panels(NamedTuple):
    """The subintervals of all the integrals. Each field has one entry a panel."""

    row: Indices  # the integral that the panel belongs to
    left: Array
    right: Array
    value: Array
    error: Array

    def replace(self, which: Mask, pieces: "_Panels") -> "_Panels":
        """These panels, with the new `pieces` in place of those that `which` marks."""
        fields = zip(self, pieces, strict=True)
        return _Panels._make(np.concatenate([old[~which], new]) for old, new in fields)


def _increments(measure: Function, nodes: Array) -> Array:
    """The measure from each panel's left end to its nodes."""
    # Integrals share many panels, and the measure may be slow. A complex number stores both ends.
    ends = nodes[:, 0] + 1j * nodes[:, -1]
    _, distinct, copies = np.unique(ends, return_index=True, return_inverse=True)
    g = measure(nodes[distinct])
    return (g - g[:, :1])[copies]


def _evaluate(f: Integrand, measure: Function | None, rows: Indices, edges: Array) -> _Panels:
    """The panels between the ascending `edges` of each of `rows`, with their values and errors."""
    which, column = np.nonzero(np.diff(edges, axis=1) > 0)
    row, left, right = rows[which], edges[which, column], edges[which, column + 1]
    width = right - left
    nodes = left[:, None] + width[:, None] * NODES
    nodes[:, -1] = right
    if measure is None:
        nodes[left == 0, 0] = _ZERO_OFFSET * width[left == 0]
        g = width[:, None] * NODES
    else:
        g = _increments(measure, nodes)
    mass = g[:, -1]

    # A constant is integrated exactly, even where g jumps. So only f's variation meets the rule.
    values = f(row[:, None], nodes)
    midpoint_value = values[:, _MIDDLE]
    variation = values - midpoint_value[:, None]
    fine = np.einsum("ij,ij->i", variation @ _FINE_RULE, g)
    coarse = np.einsum("ij,ij->i", variation[:, ::2] @ _COARSE_RULE, g[:, ::2])

    # No subdivision can cure the rounding of the nodes themselves.
    rounding = 4 * np.spacing(right) / width * np.abs(variation).max(axis=1) * np.abs(mass)
    error = np.abs(fine - coarse)
    error[error <= rounding] = 0
    return _Panels(row, left, right, fine + midpoint_value * mass, error)


def _needs_refinement(panels: _Panels, rtol: float, atol: Array, has_measure: bool) -> Mask:
    """Which panels have too large an error, and can be improved by subdivision."""
    size = np.bincount(panels.row, np.abs(panels.value))
    allowed = rtol * size[panels.row] + atol[panels.row] + TINY
    refine = (panels.error > allowed) & (panels.right - panels.left > _MIN_WIDTH)
    if has_measure:
        everywhere = np.bincount(panels.row, refine)[panels.row] > _MAX_KINKS
        refine &= ~(everywhere & (panels.error <= _PROBABILITY_NOISE))
    return refine


def integrate(
    f: Integrand,
    edges: Array,
    measure: Function | None = None,
    rtol: float = 1e-11,
    atol: Array | float = 0.0,
    over_budget: Callable[[int], bool] = lambda n_panels: n_panels > _MAX_PANELS,
) -> Array:
    """For each row i of `edges`, integrate f(i, x) d measure(x) from its least to its greatest.

    The other entries of the row are breakpoints, where the integrand may jump or kink. `atol` may
    differ from row to row. Without a measure, the integral is the ordinary one.
    """
    out = np.zeros(len(edges))
    atol = np.broadcast_to(atol, out.shape)
    edges = np.sort(edges, axis=1)
    not_empty = np.flatnonzero(edges[:, -1] > edges[:, 0])
    for first in range(0, len(not_empty), _ROWS_AT_ONCE):
        rows = not_empty[first : first + _ROWS_AT_ONCE]
        panels = _evaluate(f, measure, rows, edges[rows])
        for round_number in range(_MAX_ROUNDS + 1):
            refine = _needs_refinement(panels, rtol, atol, has_measure=measure is not None)
            if not refine.any():
                break
            if round_number == _MAX_ROUNDS or over_budget(len(panels.row)):
                warn("a quadrature did not converge", RuntimeWarning)
                break
            thirds = np.linspace(panels.left[refine], panels.right[refine], 4, axis=1)
            panels = panels.replace(refine, _evaluate(f, measure, panels.row[refine], thirds))
        out[rows] = np.bincount(panels.row, panels.value)[rows]
    return out
