"""The fractional Ornstein-Uhlenbeck process with stochastic forcing.

The paper's model is the core. Read it in this order; each part imports only those before it.

    covariance/   the noise's covariance, and its special functions
    forcing/      inputs: the protocol, known stimuli, steps at random times, synaptic input
    process.py    the model and its moments
    sampling/     exact paths, their continuation, and the paper's two schemes

What goes beyond the paper stands on the core, which never imports it.

    firing/       first passage times, rare passages and spike trains
    recordings/   from a user's file or array to checked sweeps
    inference/    the fit and its comparison with classical models; onsets and forecasts

`reference`, `checks` and `style` serve the book's chapters, and share no code with the rest.
"""

from . import _moved
from .firing.estimate import Estimate
from .firing.passage import first_passage
from .firing.rare import rare_passage
from .firing.rare_result import RarePassage
from .firing.results import Passage
from .firing.spikes import spike_trains
from .firing.trains import SpikeTrains
from .forcing.deterministic import Constant, Decaying, Deterministic, Periodic, Sampled
from .forcing.joint import JointSteps
from .forcing.protocol import Forcing, GaussianForcing
from .forcing.stable import positive_stable
from .forcing.steps import IndependentSteps, OrderedSteps
from .forcing.synaptic import OUForcing, ShotNoise
from .inference.comparing import compare
from .inference.comparison import Comparison
from .inference.fit_result import Fit, FitWarning
from .inference.fitting import fit
from .inference.forecasting import Forecast, forecast
from .inference.onset_result import Onset
from .inference.onsets import onset
from .process import Process
from .recordings.reading import read
from .recordings.recording import Recording
from .sampling.cholesky import CholeskyNoise
from .sampling.continuation import extend_fgn
from .sampling.noise import fgn
from .sampling.paths import sample
from .sampling.result import Paths

__version__ = "1.1.0"

__all__ = [
    "CholeskyNoise",
    "Comparison",
    "Constant",
    "Decaying",
    "Deterministic",
    "Estimate",
    "Fit",
    "FitWarning",
    "Forcing",
    "Forecast",
    "GaussianForcing",
    "IndependentSteps",
    "JointSteps",
    "OUForcing",
    "Onset",
    "OrderedSteps",
    "Passage",
    "Paths",
    "Periodic",
    "Process",
    "RarePassage",
    "Recording",
    "Sampled",
    "ShotNoise",
    "SpikeTrains",
    "compare",
    "extend_fgn",
    "fgn",
    "first_passage",
    "fit",
    "forecast",
    "onset",
    "positive_stable",
    "rare_passage",
    "read",
    "sample",
    "spike_trains",
]

_moved.install(globals())
