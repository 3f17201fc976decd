"""Moments that `JointSteps` estimates from a sample, and the errors that it reports."""

import numpy as np
from numpy.testing import assert_allclose

import ffou
from ffou.checks import Checks


def test_simulated_moments_and_their_error_against_a_closed_form():
    """Two steps at one exponential time are a single step of their summed height."""
    steps = ffou.JointSteps([6, -2], lambda n, rng: rng.exponential(20, (n, 1)).repeat(2, axis=1))
    on_at_10, on_at_20 = -np.expm1(-np.array([10, 20]) / 20)
    check = Checks("")
    check.within("mean", steps.mean(20), steps.standard_error(20), 4 * on_at_20)
    covariance = 16 * on_at_10 * (1 - on_at_20)
    check.within("c", steps.covariance(20, 10), steps.standard_error(20, 10), covariance)
    true_error = 4 * np.sqrt(on_at_20 * (1 - on_at_20) / 100_000)
    assert_allclose(steps.standard_error(20), true_error, rtol=0.02)
