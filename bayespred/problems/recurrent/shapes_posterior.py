"""The posterior of `OwnShapes`: many short Metropolis-within-Gibbs chains, advanced together."""

from __future__ import annotations

import numpy as np

from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY
from bayespred.problems.recurrent.hyperpriors import LEVEL_PRIORS, SPREAD_PRIORS
from bayespred.problems.recurrent.own_shapes import OwnShapes

_CHAINS, _WARM_UP, _THIN = 32, 120, 2


def _log_prior(model: OwnShapes, name: str, w: Array, hyper: Params) -> tuple[Array, Array]:
    """Of each unit's w, and of the rest. `beta_spread` is exponential, with mean half the
    standard deviation of the prior on a common shape."""
    (usual,), rest = model.curve.rate.prior_spreads(), np.zeros(len(w))
    if model.frailty:
        rest += SPREAD_PRIORS[name](hyper["cv"], np.maximum(model.h.counts.mean(), 0.1), NUMPY)
    elif model.pooling == "pooled":
        rest += LEVEL_PRIORS[name] * hyper["rate"]
    if not model.partial:
        return -((w / usual) ** 2) / 2, rest
    centre, log_spread = hyper["centre"], hyper["beta_spread"]
    rest += log_spread - 2 * np.exp(log_spread) / usual - (centre / usual) ** 2 / 2
    scores = (w - centre[:, None]) * np.exp(-log_spread[:, None])
    return -(scores**2) / 2 - log_spread[:, None], rest


def sample(
    model: OwnShapes, prior: str, size: int, rng: np.random.Generator
) -> tuple[Params, float]:
    """Draws, chain by chain, and the largest R-hat.

    The centre and the spread move twice in a sweep: with the shapes held, and carrying the shapes
    along. One of the two mixes well whether the units say much or little of their own shapes.
    """
    units = model.h.size
    hyper = {name: v + 0.3 * rng.normal(size=_CHAINS) for name, v in model.start().items()}
    w = 0.3 * rng.normal(size=(_CHAINS, units))
    moves = [(name, False) for name in hyper]
    moves += [("centre", True), ("beta_spread", True)] * model.partial
    steps, own_steps = dict.fromkeys(moves, 0.3), np.full(units, 0.5)

    def density(w: Array, hyper: Params, timing: Array) -> tuple[Array, Array]:
        each, rest = _log_prior(model, prior, w, hyper)
        return each + timing + model.level_terms(w, hyper), rest

    timing = model.timing(w)
    each, rest = density(w, hyper, timing)
    kept = []
    for sweep in range(_WARM_UP + _THIN * max(-(-size // _CHAINS), 30)):
        tuning = 0.5 * (sweep < _WARM_UP)
        trial = w + own_steps * rng.normal(size=w.shape)
        timed = model.timing(trial)
        new = density(trial, hyper, timed)[0]
        take = new - each > -rng.exponential(size=w.shape)
        w, timing, each = (
            np.where(take, *pair) for pair in ((trial, w), (timed, timing), (new, each))
        )
        own_steps *= np.exp(tuning * (take.mean(axis=0) - 0.44))
        for name, carrying in moves:
            step = steps[name, carrying] * rng.normal(size=_CHAINS)
            moved, trial, jacobian = hyper | {name: hyper[name] + step}, w, 0 * step
            if carrying and name == "centre":
                trial = w + step[:, None]
            elif carrying:
                trial = w + (w - hyper["centre"][:, None]) * np.expm1(step)[:, None]
                jacobian = units * step
            timed = model.timing(trial) if carrying else timing
            new, new_rest = density(trial, moved, timed)
            gain = (new - each).sum(axis=1) + new_rest - rest + jacobian
            take = gain > -rng.exponential(size=_CHAINS)
            hyper[name], rest = (
                np.where(take, moved[name], hyper[name]),
                np.where(take, new_rest, rest),
            )
            pairs = (trial, w), (timed, timing), (new, each)
            w, timing, each = (np.where(take[:, None], yes, no) for yes, no in pairs)
            steps[name, carrying] *= np.exp(tuning * (take.mean() - 0.44))
        if not tuning and sweep % _THIN == 0:
            kept.append(np.column_stack([w, *hyper.values()]))
    chains = np.swapaxes(kept, 0, 1)
    r_hat = np.sqrt(chains.var(axis=(0, 1)) / chains.var(axis=1).mean(axis=0)).max()
    draws = chains.reshape(-1, chains.shape[-1])
    counts = rng.gamma(model.h.counts + 0.5, size=(len(draws), units))
    others = dict(zip(hyper, draws[:, units:].T, strict=True))
    return model.named(draws[:, :units], others, counts), float(r_hat)
