"""The PyMC models and their sampling. Only this package imports PyMC and ArviZ, on first use."""

from bayespred.ppl.beliefs import pymc_belief
from bayespred.ppl.compat import inference_data, leave_one_out
from bayespred.ppl.correlated import correlated_model
from bayespred.ppl.model import build_model
from bayespred.ppl.sampling import diagnose, sample
from bayespred.ppl.unit_shapes import unit_shapes_model
from bayespred.ppl.whitened import whitened_model

__all__ = [
    "build_model",
    "correlated_model",
    "diagnose",
    "inference_data",
    "leave_one_out",
    "pymc_belief",
    "sample",
    "unit_shapes_model",
    "whitened_model",
]
