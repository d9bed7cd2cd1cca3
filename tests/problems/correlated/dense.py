"""Small simulated problems, each with its covariance written out in full from the definition."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal

import bayespred as bp

ROWS, NEW = 24, 3
_rng = np.random.default_rng(1)
ALL = pd.DataFrame(
    {
        "x": _rng.normal(2, 1, ROWS + NEW),
        "east": _rng.random(ROWS + NEW),
        "north": _rng.random(ROWS + NEW),
        "g": [*"aaaaaabbbbbccccdddddeeef", "b", "z", "z"],
        "id": _rng.permutation(ROWS + NEW),
    }
)
ALL.loc[ROWS:, "x"] = [1.5, 2.8, 2.2]
ALL["y"] = ALL.x + np.sin(4 * ALL.east) + ALL.g.map(ord) % 3 + _rng.normal(0, 0.5, len(ALL))
DATA, AT = ALL[:ROWS], ALL[ROWS:].drop(columns="y")
EDGES = [(k, (k + step) % len(ALL)) for k in range(len(ALL)) for step in (1, 4)[: 1 + k % 2]]
GAPS = [0, 7, 8, 23]


def groups(group_ratio, slope_ratio=0.0, centre_correlation=0.0):
    z = np.c_[np.ones(len(ALL)), ALL.x - DATA.x.mean()]
    both = group_ratio * slope_ratio * centre_correlation
    shared = z @ [[group_ratio**2, both], [both, slope_ratio**2]] @ z.T
    return np.eye(len(ALL)) + shared * (pd.factorize(ALL.g)[0][:, None] == pd.factorize(ALL.g)[0])


def field(kernel):
    def matrix(range, nugget_ratio=0.0):
        sites = ALL[["east", "north"]].to_numpy()
        return kernel(
            np.linalg.norm(sites[:, None] - sites, axis=2) / range
        ) + nugget_ratio * np.eye(len(ALL))

    return matrix


def graph(rho):
    adjacent = np.zeros((len(ALL),) * 2)
    for a, b in EDGES:
        adjacent[a, b] = adjacent[b, a] = 1
    return np.linalg.inv(np.eye(len(ALL)) - rho * adjacent)[np.ix_(ALL.id, ALL.id)]


def series(ar, ma):
    psi = signal.lfilter([1, *ma], [1, *np.negative(ar)], np.eye(1, 2000)[0])
    lags = np.array([psi[k:] @ psi[: psi.size - k] for k in range(len(ALL))])
    return lags[np.abs(np.subtract.outer(range(len(ALL)), range(len(ALL))))]


@dataclass
class Case:
    covariance: object
    matrix: object
    theta: dict
    gaps: tuple = ()

    def __post_init__(self):
        self.seen = np.setdiff1d(np.arange(ROWS), self.gaps)
        self.design, self.y = np.c_[np.ones(len(ALL)), ALL.x], ALL.y.to_numpy()[self.seen]

    def problem(self, dist="normal"):
        y = DATA.y.where(DATA.index.isin(self.seen))
        data = DATA.assign(y=np.exp(y) if dist == "lognormal" else y)
        return bp.Correlated("y ~ x", data, self.covariance, dist)

    def old(self, theta):
        return self.matrix(**theta)[np.ix_(self.seen, self.seen)]

    def given(self, theta, beta=None):
        """The new values' mean and covariance over σ², the residuals' form, and the log volume."""
        whole, x, new = self.matrix(**theta), self.design[self.seen], self.design[ROWS:]
        precision, cross = np.linalg.inv(self.old(theta)), whole[ROWS:, self.seen]
        inner, gap = x.T @ precision @ x, new - cross @ precision @ x
        left = whole[ROWS:, ROWS:] - cross @ precision @ cross.T
        if beta is None:
            beta = np.linalg.solve(inner, x.T @ precision @ self.y)
            left = left + gap @ np.linalg.solve(inner, gap.T)
        residual = self.y - x @ beta
        volume = np.linalg.slogdet(inner)[1] - np.linalg.slogdet(precision)[1]
        return (
            new @ beta + cross @ precision @ residual,
            left,
            residual @ precision @ residual,
            volume,
        )

    def log_reference(self, theta):
        x, precision = self.design[self.seen], np.linalg.inv(self.old(theta))
        q = precision - precision @ x @ np.linalg.solve(x.T @ precision @ x, x.T @ precision)
        w = [self.old(theta) @ q]
        for name, value in theta.items():
            step = 1e-5 * abs(value)
            up, down = (self.old(theta | {name: value + side * step}) for side in (1, -1))
            w.append((up - down) / (2 * step) @ q)
        return np.linalg.slogdet([[np.sum(a * b.T) for a in w] for b in w])[1] / 2


kinds, XY = bp.covariance, ["east", "north"]
CASES = {
    "groups": Case(kinds.Groups("g"), groups, {"group_ratio": 1.3}),
    "slopes": Case(
        kinds.Groups("g", "x"),
        groups,
        {"group_ratio": 1.3, "slope_ratio": 0.6, "centre_correlation": -0.4},
    ),
    "exponential": Case(
        kinds.Spatial(XY), field(lambda h: np.exp(-h)), {"range": 0.4, "nugget_ratio": 0.3}
    ),
    "matern32": Case(
        kinds.Spatial(XY, "matern32", nugget=False),
        field(lambda h: (1 + 3**0.5 * h) * np.exp(-(3**0.5) * h)),
        {"range": 0.2},
    ),
    "matern52": Case(
        kinds.Spatial(XY, "matern52"),
        field(lambda h: (1 + 5**0.5 * h + 5 * h * h / 3) * np.exp(-(5**0.5) * h)),
        {"range": 0.4, "nugget_ratio": 0.3},
    ),
    "gaussian": Case(
        kinds.Spatial(XY, "gaussian"),
        field(lambda h: np.exp(-h * h)),
        {"range": 0.4, "nugget_ratio": 0.3},
    ),
    "neighbours": Case(kinds.Neighbours("id", EDGES), graph, {"rho": 0.25}),
    "ma": Case(kinds.ARMA(0, 1), lambda theta1: series([], [theta1]), {"theta1": -0.6}),
    "arma with gaps": Case(
        kinds.ARMA(2, 1),
        lambda pacf1, phi2, theta1: series([pacf1 * (1 - phi2), phi2], [theta1]),
        {"pacf1": 0.7, "phi2": -0.3, "theta1": 0.5},
        GAPS,
    ),
}
