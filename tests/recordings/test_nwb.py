"""NWB files, written by pynwb, must be read as the format's schema defines them."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ffou
from ffou import read

pynwb = pytest.importorskip("pynwb")

N = 400
V = ffou.sample(ffou.Process(0.7, 30, 0.1, v_rest=-70, v0="stationary"), N - 1, 1, 12, rng=1).v
CURRENT = np.outer(10 * np.arange(1, 13), (np.arange(N) > 100) & (np.arange(N) < 300))


class Writer:
    """Adds series in mV and pA to a file, and reads it back."""

    def __init__(self, path):
        self.path = path
        self.file = pynwb.NWBFile("simulated", "cell", datetime.datetime.now(datetime.UTC))
        self.device = self.file.create_device("amplifier")
        self.pipette = self.electrode("pipette")

    def electrode(self, name):
        return self.file.create_icephys_electrode(name=name, description="", device=self.device)

    def series(self, kind, name, data, start=0.0, number=None, stamped=False, **fields):
        times = {"rate": 1000.0, "starting_time": float(start)}
        if stamped:
            times = {"timestamps": start + np.arange(len(data)) / 1000}
        in_volts = kind in ("CurrentClamp", "IZeroClamp", "VoltageClampStimulus")
        defaults = {"electrode": self.pipette, "conversion": 1e-3 if in_volts else 1e-12}
        if number is not None:
            defaults["sweep_number"] = np.uint32(number)
        make = getattr(pynwb.icephys, kind + "Series")
        return make(name=name, data=np.array(data, float), gain=1.0, **times, **defaults | fields)

    def response(self, *args, kind="CurrentClamp", **fields):
        self.file.add_acquisition(series := self.series(kind, *args, **fields))
        return series

    def stimulus(self, *args, kind="CurrentClampStimulus", **fields):
        self.file.add_stimulus(series := self.series(kind, *args, **fields))
        return series

    def row(self, response, stimulus, **indices):
        self.file.add_intracellular_recording(
            electrode=self.pipette, response=response, stimulus=stimulus, **indices
        )

    def read(self, **options):
        if not self.path.exists():
            with pynwb.NWBHDF5IO(self.path, "w") as io:
                io.write(self.file)
        return read(self.path, **options)


@pytest.fixture
def nwb(tmp_path):
    return Writer(tmp_path / "cell.nwb")


@pytest.mark.parametrize("early", [0, 200])
@pytest.mark.parametrize("by_table", [False, True])
def test_sweeps_and_their_stimuli(by_table, early, nwb):
    for k, name in ((1, "sweep 10"), (0, "sweep 9")):
        number = None if by_table else k
        response = nwb.response(name, V[k], 3 * k, number)
        given = np.r_[np.full(early, 7), CURRENT[k]]
        stimulus = nwb.stimulus(name, given, 3 * k - early / 1000, number)
        if by_table:
            nwb.row(response, stimulus, stimulus_start_index=early)
    recording = nwb.read()
    assert recording.dt == 0.001
    assert_allclose([recording.sweeps, recording.current], [V[:2], CURRENT[:2]])
    assert_allclose(nwb.read(sweeps=[1], start=0.05, stop=0.2).current, CURRENT[1:2, 50:200])


def test_timestamps_order_and_pair_sweeps_without_numbers(nwb):
    for k in range(12):
        nwb.response(f"response {k}", V[k], k, stamped=True)
        nwb.stimulus(f"stimulus {11 - k}", CURRENT[k], k, stamped=True)
    recording = nwb.read()
    assert_allclose([recording.sweeps, recording.current], [V, CURRENT])


def test_rows_of_the_table_cut_a_series_into_sweeps(nwb):
    response, stimulus = (
        nwb.response("all", V[:3].ravel()),
        nwb.stimulus("all", CURRENT[:3].ravel()),
    )
    for k in range(3):
        indices = {"response_start_index": k * N, "stimulus_start_index": k * N}
        nwb.row(response, stimulus, response_index_count=N, stimulus_index_count=N, **indices)
    recording = nwb.read()
    assert_allclose([recording.sweeps, recording.current], [V[:3], CURRENT[:3]])


@pytest.mark.parametrize("by_table", [False, True])
def test_a_stimulus_that_starts_after_its_response(by_table, nwb):
    response = nwb.response("v", V[0], 5, 0)
    stimulus = nwb.stimulus("i", [0, *[30] * 48, 0], 5.3, 0)
    if by_table:
        nwb.row(response, stimulus)
    assert_allclose(nwb.read().current, [np.repeat([0, 30, 0], [301, 48, 51])])


def test_one_stimulus_that_the_table_gives_to_several_sweeps(nwb):
    stimulus = nwb.stimulus("i", CURRENT[0])
    for k in range(2):
        nwb.row(nwb.response(f"v {k}", V[k], 5 * k), stimulus)
    recording = nwb.read()
    assert_allclose(recording.current, CURRENT[[0, 0]])
    assert "starts with its response" in recording.source["assumed"]


def test_a_sweep_without_a_stimulus(nwb):
    nwb.row(nwb.response("v 0", V[0]), nwb.stimulus("i", CURRENT[0]))
    nwb.response("v 1", V[1], 1, kind="IZeroClamp")
    nwb.row(nwb.response("v 2", V[2], 2), None)
    with pytest.warns(UserWarning, match="sweep 2: the file pairs no single stimulus"):
        assert nwb.read().current is None
    assert_allclose(nwb.read(sweeps=[0, 1]).current, [CURRENT[0], np.zeros(N)])


@pytest.mark.parametrize(
    ("stimulus", "cause"),
    [
        ({"data": CURRENT[4], "conversion": 1.0}, r"5e\+13 pA"),
        ({"data": [30] * 50, "start": 0.1}, "covers only a part"),
        ({"data": CURRENT[0, :200], "start": 9}, "neither the times nor the length"),
        ({"data": CURRENT[0], "number": 1}, "pairs no single stimulus"),
    ],
)
def test_an_uncertain_stimulus_is_left_out(stimulus, cause, nwb):
    nwb.response("v", V[0], number=0)
    nwb.stimulus("i", **{"number": 0} | stimulus)
    with pytest.warns(UserWarning, match=cause):
        recording = nwb.read()
    assert recording.current is None and "not read" in str(recording)


def test_the_bias_current_is_injected_too(nwb):
    nwb.response("v", V[0], bias_current=-20e-12)
    nwb.stimulus("i", CURRENT[0])
    assert_allclose(nwb.read().current, CURRENT[:1] - 20, atol=1e-5)


@pytest.mark.parametrize("electrode", ["pipette", "other"])
def test_the_current_of_a_voltage_clamp_was_not_injected(electrode, nwb):
    nwb.response("v", V[0], number=0)
    clamped = nwb.pipette if electrode == "pipette" else nwb.electrode(electrode)
    nwb.response("i", CURRENT[0], number=1, kind="VoltageClamp", electrode=clamped)
    assert nwb.read().current is None


def test_a_voltage_clamp_is_refused(nwb):
    nwb.response("i", CURRENT[0], kind="VoltageClamp")
    nwb.stimulus("v", V[0], kind="VoltageClampStimulus")
    with pytest.raises(ValueError, match="voltage clamp"):
        nwb.read()


def test_every_factor_of_the_schema_is_applied(nwb):
    group = nwb.file.create_electrode_group("group", "", "cortex", nwb.device)
    nwb.file.add_electrode(group=group, location="cortex")
    series = pynwb.ecephys.ElectricalSeries(
        name="sharp",
        data=(V[0, :, None] + 60) / 4,
        electrodes=nwb.file.create_electrode_table_region([0], "the only one"),
        rate=1000.0,
        conversion=0.001,
        channel_conversion=[4.0],
        offset=-0.06,
    )
    nwb.file.add_acquisition(series)
    assert_allclose(nwb.read().sweeps, V[:1])


@pytest.mark.parametrize("is_acquired", [False, True])
def test_a_processed_series_is_read_if_none_was_acquired(is_acquired, nwb):
    module = nwb.file.create_processing_module("icephys", "filtered")
    module.add(nwb.series("CurrentClamp", "filtered", V[0]))
    if is_acquired:
        nwb.response("raw", V[1])
    assert_allclose(nwb.read().sweeps, [V[int(is_acquired)]])
