"""Files from data/abfs of github.com/swharden/pyABF (MIT licence), where they can be found."""

import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ffou import read


def find(name):
    named = os.environ.get("FFOU_RECORDINGS")
    beside = Path(__file__).resolve().parents[3].glob("*/recordings")
    for folder in [Path(named)] if named else beside:
        if (folder / name).exists():
            return folder / name
    pytest.skip(f"{name} is not here: set FFOU_RECORDINGS to the folder that holds it")


def test_the_steps_of_an_abf_1_protocol():
    recording = read(find("190619B_0003.abf"), sweeps=[0, 1])
    step = np.repeat([0, 1, 0], [10_478, 10_000, 10_162])
    assert_allclose(recording.current, np.outer([-120, -60], step))


def test_the_ramp_of_an_abf_2_protocol():
    flat, ramp = read(find("17o05027_ic_ramp.abf")).current
    assert not flat.any()
    assert_allclose(ramp, np.interp(np.arange(20_000), [312, 19_611], [0, 10]), atol=1e-9)


def test_a_recorded_command_is_no_potential():
    with pytest.raises(ValueError, match="'AO #0' .* is a command. Is this a voltage clamp"):
        read(find("user-list-durations.abf"))


def test_sweeps_with_and_without_spikes_are_alike(tmp_path):
    sweeps = np.array(read(find("171116sh_0018.abf"), stop=0.7).sweeps)[:, ::20]
    np.savetxt(tmp_path / "cell.txt", sweeps.T)
    assert_allclose(read(tmp_path / "cell.txt", dt=0.001).sweeps, sweeps)
