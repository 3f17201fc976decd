"""The examples in docstrings run as a user would type them, after `from ffou import *`."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import ffou

plt.switch_backend("agg")
collect_ignore_glob = ["*/conftest.py"]  # they hold no examples, and their names would clash


@pytest.fixture(scope="session", autouse=True)
def public_names(doctest_namespace):
    doctest_namespace.update({name: getattr(ffou, name) for name in ffou.__all__}, np=np)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
