"""The examples in docstrings run as a user would type them, after `from ffou import *`."""

import gc
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import ffou

plt.switch_backend("agg")
gc.set_threshold(50_000)  # or seconds go into searching the imported libraries for garbage
collect_ignore_glob = ["*/conftest.py"]  # they hold no examples, and their names would clash


def pytest_configure(config):
    # On recent Macs, Apple's BLAS raises false floating-point flags (NumPy's issue 29820). The
    # pinned NumPy ignores them itself, but the oldest one that we test does not.
    if sys.platform == "darwin" and np.lib.NumpyVersion(np.__version__) < "2.4.0":
        config.addinivalue_line("filterwarnings", "ignore:.* encountered in matmul:RuntimeWarning")


def pytest_sessionfinish():
    """One search for garbage finds what was left open. Spare pytest and Python their repeats."""
    gc.collect()
    gc.freeze()  # any earlier, and Hypothesis could not find who refers to its generator


@pytest.fixture(scope="session", autouse=True)
def public_names(doctest_namespace):
    doctest_namespace.update({name: getattr(ffou, name) for name in ffou.__all__}, np=np)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
