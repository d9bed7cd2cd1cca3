"""Units that each have their own β (Fredette 2004, §4.1), unrelated or partly pooled (§6.2).

A unit's `rate` is the average of its own curve over the span. w is log β, or for the log-linear
rate β itself, with ages in spans. Arrays are (draws, units).
"""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.errors import DataError, InferenceError
from bayespred.numerics import Array, Params, Real, draw_count, take
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.predictive.wide_counts import WideCountLaw
from bayespred.problems.recurrent import forecast, separate
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.histories import Histories, Records
from bayespred.problems.recurrent.likelihood import NO_VARIANCE, log_rising
from bayespred.problems.recurrent.simulation import _frailties, _poisson
from bayespred.targets.events import Events

MAX_UNITS = 500
_SCORES = np.linspace(-6, 6, 161)[:, None]


@dataclass(frozen=True, eq=False)
class OwnShapes:
    """The parameters are `beta[label]`; `rate` and `cv`, or `rate[label]`; and if `partial`, the
    units' median `beta` and the standard deviation `beta_spread` of their w."""

    h: Histories
    curve: Curve
    pooling: str
    partial: bool

    @property
    def frailty(self) -> bool:
        return self.pooling == "gamma"

    @cached_property
    def names(self) -> list[str]:
        return [f"beta[{label}]" for label in self.h.labels]

    @cached_property
    def _events(self) -> tuple[Records, Array]:
        rows = self.h.records.select(self.h.records.count > 0)
        return rows, (rows.unit[:, None] == np.arange(self.h.size)) * rows.count[:, None]

    def mass(self, lower: Array, upper: Array, w: Array, xp: Ops = NUMPY) -> Array:
        """The events expected between these ages at a `rate` of 1."""
        rate, span = self.curve.rate, self.h.span
        c = [xp.exp(w) if rate.positive else w]
        whole = rate.mass(np.zeros(1), np.ones(1), c, xp)
        return span * rate.mass(lower / span, upper / span, c, xp) / whole

    def timing(self, w: Array, xp: Ops = NUMPY) -> Array:
        """Each unit's log-likelihood of its events' ages, given their number."""
        h, rate, (rows, owners) = self.h, self.curve.rate, self._events
        c = xp.exp(w) if rate.positive else w
        own, ages = [c[..., rows.unit]], rows.upper / h.span
        if h.timed:
            terms = rate.log_rate(ages, own, xp) - np.log(h.span)
        else:
            terms = xp.log(xp.maximum(rate.mass(rows.lower / h.span, ages, own, xp), 1e-300))
            terms = terms - special.gammaln(rows.count + 1)
        lived = xp.maximum(rate.mass(h.start / h.span, h.end / h.span, [c], xp), 1e-300)
        return terms @ owners - h.counts * xp.log(lived)

    def counting(self, n: Array, w: Array, rate: Real, cv: Real, xp: Ops = NUMPY) -> Array:
        """Each unit's log-probability of n events, plus log n!."""
        variance = cv**2 + NO_VARIANCE
        expected = xp.maximum(rate * self.mass(self.h.start, self.h.end, w, xp), 1e-300)
        bunching = log_rising(n, variance, xp) - (1 / variance + n) * xp.log1p(variance * expected)
        return n * xp.log(expected) + bunching

    def beta(self, w: Array, xp: Ops = NUMPY) -> Array:
        rate = self.curve.rate
        return rate.to_params([xp.exp(w) if rate.positive else w], self.h.span)["beta"]

    def working(self, beta: Array, xp: Ops = NUMPY) -> Array:
        (c,) = self.curve.rate.from_params({"beta": beta}, self.h.span)
        return xp.log(xp.maximum(c, 1e-30)) if self.curve.rate.positive else c

    def shapes(self, params: Params, xp: Ops = NUMPY) -> Array:
        return self.working(xp.stack([params[name] for name in self.names]).T, xp)

    def rates(self, params: Params, xp: Ops = NUMPY) -> Array:
        if self.pooling != "separate":
            return params["rate"][..., None]
        return xp.stack([params[name] for name in separate.rate_names(self.h)]).T

    def named(self, w: Array, hyper: Params, counts: Array) -> Params:
        """From the logs of `rate`, `cv` and `beta_spread`, and the `centre` of w. Separate rates
        are those at which the units expect `counts`."""
        params = {name: np.exp(v) for name, v in hyper.items() if name != "centre"}
        if self.pooling == "separate":
            rates = counts / self.mass(self.h.start, self.h.end, w)
            params |= dict(zip(separate.rate_names(self.h), rates.T, strict=True))
        if self.partial:
            params["beta"] = self.beta(hyper["centre"])
        return params | dict(zip(self.names, self.beta(w).T, strict=True))

    def start(self) -> dict[str, float]:
        h = self.h
        level = {"rate": np.log((h.counts.sum() + 0.5) / (h.end - h.start).sum())}
        hyper = {} if self.pooling == "separate" else level | ({"cv": -1.0} if self.frailty else {})
        return hyper | ({"centre": 0.0, "beta_spread": -1.0} if self.partial else {})

    def level_terms(self, w: Array, hyper: Params) -> Array:
        """`counting`; separate rates, profiled or integrated out, leave a constant."""
        if self.pooling == "separate":
            return special.xlogy(self.h.counts, self.h.counts) - self.h.counts + 0 * w
        cv = np.exp(hyper["cv"])[..., None] if self.frailty else 0.0
        return self.counting(self.h.counts, w, np.exp(hyper["rate"])[..., None], cv)

    def maximize_likelihood(self) -> tuple[dict[str, float], float]:
        """Partly pooled shapes are integrated out, and each is then its conditional mean."""
        from scipy import optimize

        start, h = self.start(), self.h
        if not (h.counts.any() if self.partial else h.counts.all()):
            raise InferenceError(
                "A unit without events has no estimate of its own shape. Use method 'bayes'."
            )

        def fitted(u: Array) -> tuple[float, Array, Params]:
            hyper = dict(zip(start, u[:, None], strict=False))
            if not self.partial:
                w = u[None, len(start) :]
                return (self.timing(w) + self.level_terms(w, hyper)).sum(), w, hyper
            w = hyper["centre"] + np.exp(hyper["beta_spread"]) * _SCORES + np.zeros(h.size)
            logs = self.timing(w) + self.level_terms(w, hyper)
            logs = np.nan_to_num(logs, nan=-1e300) + special.log_softmax(-(_SCORES**2) / 2)
            mean = (special.softmax(logs, axis=0) * w).sum(axis=0, keepdims=True)
            return special.logsumexp(logs, axis=0).sum(), mean, hyper

        u = np.r_[list(start.values()), np.zeros(0 if self.partial else h.size)]
        found = optimize.minimize(lambda u: -fitted(u)[0], u, method="BFGS")
        value, w, hyper = fitted(found.x)
        if not (np.isfinite(value) and np.abs(found.jac).max() < 0.01):
            raise InferenceError("The likelihood has no maximum. Use method 'bayes'.")
        return {k: float(v[0]) for k, v in self.named(w, hyper, h.counts).items()}, float(value)

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        levels = separate.rate_names(self.h) if self.pooling == "separate" else ["rate"]
        shapes = ["beta", "beta_spread"] if self.partial else self.names
        needed = [*levels, *["cv"] * self.frailty, *shapes]
        if not set(needed) <= set(given) <= {*needed, *self.names}:
            raise DataError(f"truth needs the parameters {', '.join(needed)}; got {list(given)}.")
        signed = () if self.curve.rate.positive else ("beta", *self.names)
        kept = dict.fromkeys([*needed, *(name for name in self.names if name in given)])
        return {k: checks.number(given[k], k, least=-np.inf if k in signed else 0) for k in kept}

    def law(self, target: Events, params: Params, known: bool = False) -> WideCountLaw:
        """New units get random shapes, except in a plug-in law: one draw that is not `known` true."""
        h, size = self.h, draw_count(params)
        chosen, horizon = forecast.selection(h, target)
        if target.new and (self.pooling == "separate" or not self.partial):
            raise DataError("A new unit needs shapes='partial', and pooling 'gamma' or 'pooled'.")
        h.covariates.encode(dict(target.at or ()))
        new, every = checks.whole(target.new, "new", most=MAX_UNITS), self.shapes(params)
        w, none = every[:, chosen], np.zeros(new)
        if new:
            scores = np.random.default_rng(zlib.crc32(every.tobytes())).normal(size=(size, new))
            spread = params["beta_spread"][:, None] * (known or size > 1)
            w = np.hstack([w, self.working(params["beta"])[:, None] + spread * scores])
            horizon = np.r_[horizon, none + forecast.horizon_of(target)]
        start, age, n = (np.r_[column[chosen], none] for column in (h.start, h.end, h.counts))
        future = forecast.future_window(age, horizon, forecast.last_age(h, target))

        def terms(draws: Array | slice) -> tuple[Array, Array]:
            part = take(params, draws)
            rates = self.rates(part)[:, chosen if self.pooling == "separate" else slice(None)]
            variance = (part["cv"][:, None] ** 2 if self.frailty else 0.0) + NO_VARIANCE
            before, after = (rates * self.mass(a, b, w[draws]) for a, b in ((start, age), future))
            ratio = np.fmin(after / (1 + variance * before), forecast.HUGE)
            return ((1 + variance * n) * ratio).T, (-variance * ratio).T

        return forecast.count_law(
            terms, n.size, size, n.sum(keepdims=True) if target.total else None
        )

    def simulate(self, truth: Params, rng: np.random.Generator) -> tuple[Histories, Params]:
        """New events, and the shapes that were drawn for them. `truth` is one draw."""
        h, drawn = self.h, {}
        if self.partial:
            w = self.working(truth["beta"]) + truth["beta_spread"] * rng.normal(size=h.size)
            drawn = dict(zip(self.names, self.beta(w)[:, None], strict=True))
        w, variance = self.shapes(truth | drawn)[0], float(truth.get("cv", np.zeros(1))[0]) ** 2
        rates, rows = self.rates(truth)[0] * _frailties(variance, (h.size,), rng), h.records
        if not h.timed:
            means = rates[rows.unit] * self.mass(rows.lower, rows.upper, w[rows.unit])
            return replace(h, records=replace(rows, count=_poisson(means, rng))), drawn
        whole = self.mass(h.start, h.end, w)
        counts = _poisson(rates * whole, rng)
        checks.whole(counts.sum(), "The number of simulated events", most=checks.MAX_ROWS)
        unit = np.repeat(np.arange(h.size), counts.astype(int))
        goal, high = whole[unit] * rng.random(unit.size), h.end[unit]
        low = np.full(unit.size, h.span * 1e-30)
        for _ in range(40):
            middle = np.sqrt(low * high)
            early = self.mass(h.start[unit], middle, w[unit]) < goal
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return replace(h, records=Records(unit, high, high, np.ones(unit.size))), drawn
