"""What the property tests of every problem share.

Cases come from seeded NumPy generators, so they are the same on every install. Each test states
from the data alone whether a refusal may be due, and any other refusal fails it.
"""

import zlib

import numpy as np

import bayespred as bp

P = np.array([0.025, 0.1, 0.5, 0.9, 0.975])
#: The methods for one count that give limits and no distribution.
COUNT_LIMITS = ("conservative", "faulkenberry", "joint", "lr", "nelson", "wang")


class Draw:
    """Random choices. They use only the raw stream of PCG64, which NumPy promises to keep."""

    def __init__(self, *seed):
        self._bits = np.random.PCG64(zlib.crc32(repr(seed).encode()))

    def share(self):
        return int(self._bits.random_raw()) / 2**64

    def one_of(self, options):
        return options[int(self.share() * len(options))]

    def whole(self, least, most):
        return self.one_of(range(least, most + 1))

    def of_any_size(self, least, most):
        """A whole number whose order of magnitude is uniform, so that the least is common."""
        return least - 1 + int((most - least + 2) ** self.share())

    def several(self, make, least, most):
        return [make() for _ in range(self.whole(least, most))]

    def shuffled(self, items):
        return sorted(items, key=lambda _: self.share())


def draws(name, cases):
    return [Draw(name, number) for number in range(cases)]


def outcome(make, method, may_refuse, **options):
    """The predictive and its 90% interval; or None for a refusal, if `may_refuse` allows one."""
    try:
        problem, target = make()
        predictive = problem.fit(method, draws=60, **options).predict(target)
        lower, upper = predictive.interval(0.9)
    except bp.BayespredError:
        if may_refuse:
            return None
        raise
    assert lower <= upper
    return predictive, np.array([lower, upper], float)


def check_cases(kind, cases, check):
    """Run `check(case, draw)`, which returns the outcome, on so many cases of this class."""
    answered = 0
    for draw in draws((kind.__name__, check.__name__), cases):
        case = kind.drawn(draw)
        try:
            answered += check(case, draw) is not None
        except Exception as error:
            error.add_note(f"The case: {case!r}")
            raise
    # Cases that could all be refused would check nothing.
    assert answered >= cases / 2


def assert_coherent(predictive, limits_only):
    """Intervals nest; and unless the method is known to give limits only, ppf inverts cdf."""
    narrow, wide = predictive.interval(0.5), predictive.interval(0.9)
    assert wide.lower <= narrow.lower <= narrow.upper <= wide.upper
    if limits_only:
        return
    y = predictive.ppf(P)
    cdf = predictive.cdf(y)
    assert (y[1:] >= y[:-1]).all()
    assert (np.diff(cdf) >= -1e-12).all()
    # Where a quantile has overflowed or sits at the floor, floating point cannot invert the cdf.
    inside = (np.abs(y) < 1e300) & (y > predictive.support()[0] + 1e-290)
    y, p = y[inside], P[inside]
    assert (cdf[inside] >= p - 1e-4).all()
    assert (
        predictive.cdf(y - 1 if predictive.discrete else y - 1e-9 * np.abs(y)) <= p + 1e-4
    ).all()
