"""NUTS, with its convergence checks, and with compiled models kept for the next data set."""

from __future__ import annotations

import logging
import threading
import warnings
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm

from bayespred.errors import InferenceError
from bayespred.numerics import Array, Params
from bayespred.ppl.compat import convergence
from bayespred.ppl.whitened import FREE, model_data, whitened_model
from bayespred.problems.posterior import Posterior

_KEPT_MODELS = 16
#: The acceptance rate for a second run, after divergences.
_CAREFUL = 0.97


@dataclass(frozen=True)
class Chains:
    """Draws with the chains laid end to end, and the sampler's statistics as (chains, draws)."""

    params: Params
    stats: dict[str, Array]
    diagnostics: dict[str, float]


class _Compiled:
    def __init__(self, posterior: Posterior) -> None:
        self.model = whitened_model(posterior)
        self.origin = {FREE: np.zeros(posterior.dimension)}
        # NUTS passes only its own arrays, and checking each costs more than a small model does.
        self.gradient = self.model.logp_dlogp_function(
            ravel_inputs=True, initial_point=self.origin, trust_input=True
        )

    def step(self, target_accept: float) -> Any:
        return pm.NUTS(
            model=self.model,
            logp_dlogp_func=self.gradient,
            initial_point=self.origin,
            target_accept=target_accept,
        )


_compiled: OrderedDict[Hashable, _Compiled] = OrderedDict()
# A kept model holds one data set at a time.
_lock = threading.Lock()


def _prepared(posterior: Posterior) -> _Compiled:
    if posterior.key is None or posterior.parameterization.key is None:
        return _Compiled(posterior)
    data = model_data(posterior)
    key = (posterior.key, posterior.parameterization.key, tuple(data))
    compiled = _compiled.pop(key, None) or _Compiled(posterior)
    _compiled[key] = compiled
    if len(_compiled) > _KEPT_MODELS:
        _compiled.popitem(last=False)
    pm.set_data(data, model=compiled.model)
    return compiled


@contextmanager
def _hushed() -> Iterator[None]:
    """Convergence is checked here, so PyMC's own commentary would only repeat it."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            warnings.filterwarnings("ignore", module="pytensor|pymc|numba")
            yield
    finally:
        logger.setLevel(level)


def _usual_tuning(dimension: int) -> tuple[int, float]:
    """Tuning steps and acceptance rate."""
    # The model is already whitened, so in few dimensions there is little but the step size to tune.
    if dimension <= 2:
        return 150, 0.8
    if dimension <= 4:
        return 250, 0.9
    return 500, 0.9


def sample(
    posterior: Posterior,
    *,
    draws: int,
    seed: int,
    chains: int = 4,
    tune: int | None = None,
    target_accept: float | None = None,
    cores: int = 1,
    nuts_sampler: str = "pymc",
    progressbar: bool = False,
) -> Chains:
    """Run NUTS from points scattered round the peak.

    Unless `target_accept` is given, a run that diverges is repeated once with smaller steps.
    """
    usual_tune, usual_accept = _usual_tuning(posterior.dimension)
    starts = np.random.default_rng(seed).uniform(-1, 1, (chains, posterior.dimension))
    peak = posterior.peak
    starts[~np.isfinite(posterior.log_density(peak.mode[:, None] + peak.scale @ starts.T))] = 0
    settings = {"draws": draws, "tune": tune or usual_tune, "cores": cores, "random_seed": seed}
    for accept in [target_accept] if target_accept else [usual_accept, _CAREFUL]:
        free, stats = _run(
            posterior, starts, accept, nuts_sampler, progressbar=progressbar, **settings
        )
        if not stats["diverging"].any():
            break
    params = posterior.params(peak.mode[:, None] + peak.scale @ free.reshape(-1, free.shape[-1]).T)
    return Chains(params, stats, diagnose(params, stats["diverging"]) | {"target_accept": accept})


def _run(
    posterior: Posterior, starts: Array, target_accept: float, nuts_sampler: str, **settings: Any
) -> tuple[Array, dict[str, Array]]:
    """The whitened draws as (chains, draws, dimension), and the sampler's statistics."""
    with _lock, _hushed():
        if nuts_sampler == "pymc":
            compiled = _prepared(posterior)
            how = {"model": compiled.model, "step": compiled.step(target_accept)}
            how["initvals"] = [{FREE: start} for start in starts]
        else:
            how = {"model": whitened_model(posterior), "target_accept": target_accept}
        try:
            trace = pm.sample(
                chains=len(starts),
                var_names=[FREE],
                nuts_sampler=nuts_sampler,
                compute_convergence_checks=False,
                **how,
                **settings,
            )
        except pm.exceptions.SamplingError as error:
            raise InferenceError(f"NUTS could not start: {error}") from error
    free, shape = np.asarray(trace.posterior[FREE]), (len(starts), settings["draws"])
    if free.shape[:2] != shape:
        # PyMC swallows Ctrl-C and returns what it has.
        raise KeyboardInterrupt
    stats = {name: np.asarray(values) for name, values in trace.sample_stats.data_vars.items()}
    return free, {name: values for name, values in stats.items() if values.shape == shape}


def diagnose(params: Params, diverging: Array) -> dict[str, float]:
    """The worst R-hat and effective size among the parameters. `diverging` is (chains, draws)."""
    varying = [values for values in params.values() if np.ptp(values) > 0]
    rhat, ess = np.array(
        [convergence(v.reshape(diverging.shape)) for v in varying] or [(np.inf, 0)]
    ).T
    return {
        "r_hat": float(rhat.max()),
        "ess": float(ess.min()),
        "divergences": int(diverging.sum()),
        "chains": len(diverging),
        "draws": diverging.size,
    }
