"""The current that the protocol of an ABF file commanded, as pyABF draws it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._args import Array
from .._loading import import_optional
from . import labels
from .channels import Channel


def _outputs(path: Path, header: dict[str, Any]) -> list[dict[str, Any]]:
    """The settings of each analogue output, under the names that neo gives them for ABF 2."""
    if header["fFileVersionNumber"] >= 2:
        return header["listDACInfo"]
    # neo skips these fields of ABF 1, and pyABF takes the epochs' levels for the holding levels.
    layout = [("names", "S10", 4), ("units", "S8", 4), ("scales", "<f4", 4), ("holding", "<f4", 4)]
    (fields,) = np.fromfile(path, layout, count=1, offset=1306)
    return [
        {
            "DACChNames": fields["names"][k],
            "DACChUnits": fields["units"][k],
            "fDACHoldingLevel": fields["holding"][k],
            "nWaveformEnable": header["nWaveformEnable"][k],
            "nWaveformSource": header["nWaveformSource"][k],
        }
        for k in range(2)
    ]


def _waveforms(path: Path, header: dict[str, Any], number: int, output: dict[str, Any]) -> Any:
    """pyABF's waveform of each sweep. Raises an error that says why they would be uncertain.

    These are what its ``sweepC`` draws, which would load the whole file, and would pair each
    input with the output of the same number.
    """
    if header["fFileVersionNumber"] < 1.6:
        raise ValueError("a file before ABF 1.6 keeps its protocol in another form")
    if output["nWaveformSource"] != 1:
        raise ValueError("it plays a stimulus file")
    if header.get("protocol", {}).get("nAlternateDACOutputState"):
        raise ValueError("it alternates between two outputs")
    with np.printoptions():  # importing pyABF changes them
        pyabf = import_optional("pyabf")
    file = pyabf.ABF(path, loadData=False)
    # Of ABF 1, pyABF reads four flags as two numbers, and goes on into the next field.
    if any(file.userListEnable[: 2 if header["fFileVersionNumber"] < 2 else None]):
        raise ValueError("a user list changes it from sweep to sweep")
    file.holdingCommand = {number: float(output["fDACHoldingLevel"])}
    waveforms = pyabf.waveform.EpochTable(file, number).epochWaveformsBySweep
    for waveform in waveforms:
        if not {"Step", "Ramp"}.issuperset(waveform.types):
            raise ValueError("it has a train, and only steps and ramps are read")
        if np.any(np.less(waveform.p2s, waveform.p1s)):
            raise ValueError("its epochs do not fit into the sweep")
    return waveforms


def _load(waveforms: Any, sweep: int, first: int, last: int) -> Array:
    return waveforms[sweep].getWaveform()[first:last]


def commanded_currents(path: Path, like: Channel) -> Iterator[Channel]:
    """A channel with the sweeps of `like`, for each output that played a current."""
    header = import_optional("neo.rawio.axonrawio").parse_axon_soup(str(path))
    if header.get("protocol", header)["nOperationMode"] != 5:  # only episodes have a waveform
        return
    for number, output in enumerate(_outputs(path, header)):
        name, unit = (output[key].decode("latin-1").strip() for key in ("DACChNames", "DACChUnits"))
        unit = labels.known_unit(unit)
        if unit in labels.PICOAMPERES and output["nWaveformEnable"] and output["nWaveformSource"]:
            try:
                waveforms, defect = _waveforms(path, header, number, output), ""
            except Exception as error:  # the potential can be read, however pyABF fails
                waveforms, defect = None, str(error) or repr(error)
            sweeps = [
                sweep._replace(load=partial(_load, waveforms, k), defect=defect)
                for k, sweep in enumerate(like.sweeps)
            ]
            yield Channel(f"protocol of {name}", unit, sweeps)
