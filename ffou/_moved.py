"""Keep imports such as ``from ffou.steps import OrderedSteps``, from earlier versions, working."""

import sys
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec

# Each module that is gone, with the public names that it defined.
MOVED = {
    "continuation": ["CholeskyNoise", "extend_fgn"],
    "deterministic": ["Constant", "Decaying", "Deterministic", "Periodic"],
    "firing.estimate": ["Estimate"],
    "fit_result": ["Fit", "FitWarning"],
    "fitting": ["fit"],
    "inference.comparing": ["compare"],
    "inference.comparison": ["Comparison"],
    "inference.fit_result": ["Fit", "FitWarning"],
    "inference.forecasting": ["Forecast", "forecast"],
    "inference.onset_result": ["Onset"],
    "inference.onsets": ["onset"],
    "noise": ["fgn"],
    "passage": ["first_passage"],
    "spikes": ["spike_trains"],
    "stable": ["positive_stable"],
    "statistics": ["Estimate", "Passage", "SpikeTrains"],
    "steps": ["IndependentSteps", "JointSteps", "OrderedSteps"],
}


def install(package: dict[str, object]) -> None:
    """Add a stand-in for each of those modules to the folder that held it."""
    for old_name, names in MOVED.items():
        module = module_from_spec(ModuleSpec(f"ffou.{old_name}", loader=None))
        vars(module).update({name: package[name] for name in names})
        parent, _, child = module.__name__.rpartition(".")
        sys.modules[module.__name__] = module
        setattr(sys.modules[parent], child, module)
