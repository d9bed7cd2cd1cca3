import typing

import bayespred as bp
from bayespred.methods import registry
from bayespred.problems.base import ParametricProblem


def test_every_method_asks_for_a_protocol():
    needs = {m.needs for found in registry._implementations().values() for m in found}
    assert len(needs) > 8
    assert [kind for kind in needs if typing.Protocol not in kind.__bases__] == []


def test_a_problem_of_another_class_gets_the_methods_whose_protocol_it_meets():
    binomial = bp.Binomial(20, 1000)
    members = {
        name: member
        for kind in reversed(bp.Binomial.__mro__[:2])
        for name, member in vars(kind).items()
        if not name.startswith(("__", "_abc")) and name != "estimate"
    }
    stranger = type("Stranger", (ParametricProblem,), members)()
    stranger.x, stranger.n = 20, 1000
    assert stranger.methods == binomial.methods
    assert stranger.fit("conservative").predict(bp.Count(500)).interval(0.95) == (3, 19)


def test_a_design_lists_its_methods_without_reading_its_data():
    assert "order" in bp.DistributionFree.design(10).methods
    assert "order" not in bp.Sample.design("weibull", 10).methods
