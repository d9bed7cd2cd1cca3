"""The PyMC models and their sampling. Only this package imports PyMC and ArviZ, on first use."""

from bayespred.ppl.beliefs import pymc_belief
from bayespred.ppl.compat import inference_data
from bayespred.ppl.model import build_model
from bayespred.ppl.sampling import sample

__all__ = ["build_model", "inference_data", "pymc_belief", "sample"]
