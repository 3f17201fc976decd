"""Load a module when it is first used, and keep the imports of earlier versions working."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec
from types import ModuleType

# The modules that `import ffou` leaves out, with their public names.
BEYOND_THE_PAPER = {
    "_estimate": ["Estimate"],
    "firing.passage": ["Passage", "first_passage"],
    "firing.rare": ["rare_passage"],
    "firing.rare_result": ["RarePassage"],
    "firing.spikes": ["spike_trains"],
    "firing.trains": ["SpikeTrains"],
    "inference.fitting.comparing": ["Comparison", "compare"],
    "inference.fitting.fractional": ["fit"],
    "inference.fitting.result": ["Fit", "FitWarning"],
    "inference.prediction.forecasting": ["Forecast", "forecast"],
    "inference.prediction.onsets": ["Onset", "onset"],
    "recordings.reading": ["read"],
    "recordings.recording": ["Recording"],
}
# Each module that is gone, with the public names that it defined.
MOVED = {
    "continuation": ["CholeskyNoise", "extend_fgn"],
    "deterministic": ["Constant", "Decaying", "Deterministic", "Periodic"],
    "firing.estimate": ["Estimate"],
    "firing.results": ["Estimate", "Passage"],
    "fit_result": ["Fit", "FitWarning"],
    "fitting": ["fit"],
    "inference.comparing": ["compare"],
    "inference.comparison": ["Comparison"],
    "inference.fit_result": ["Fit", "FitWarning"],
    "inference.fitting.comparison": ["Comparison"],
    "inference.forecasting": ["Forecast", "forecast"],
    "inference.onset_result": ["Onset"],
    "inference.onsets": ["onset"],
    "inference.prediction.onset_result": ["Onset"],
    "noise": ["fgn"],
    "passage": ["first_passage"],
    "sampling.result": ["Paths"],
    "spikes": ["spike_trains"],
    "stable": ["positive_stable"],
    "statistics": ["Estimate", "Passage", "SpikeTrains"],
    "steps": ["IndependentSteps", "JointSteps", "OrderedSteps"],
}


def on_demand(package: str) -> Callable[[str], object]:
    """The `__getattr__` of a package, which imports a submodule or, in ffou, a public name."""

    def load(name: str) -> object:
        for module, names in BEYOND_THE_PAPER.items():
            if package == "ffou" and name in names:
                return getattr(import_module(f"ffou.{module}"), name)
        if name.isidentifier() and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return load


def import_optional(module: str, needed_by: str = "this file") -> ModuleType:
    """Import from a library that need not be installed, or say how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"{needed_by} needs {package}: pip install {package}") from error


def _stand_in(old_name: str, names: list[str]) -> None:
    """Let a module that is gone be imported, as in ``from ffou.steps import OrderedSteps``."""

    def load(name: str) -> object:
        if name not in names:
            raise AttributeError(f"module {old_name!r} has no attribute {name!r}")
        return getattr(sys.modules["ffou"], name)

    module = module_from_spec(ModuleSpec(old_name, loader=None))
    vars(module).update(__all__=names, __getattr__=load)
    sys.modules[old_name] = module


for _module, _names in MOVED.items():
    _stand_in(f"ffou.{_module}", _names)
