"""20 of 1,000 were defective: how many of the next 500? Jeffreys prior, Beta(½, ½)."""

import pymc as pm

import bayespred as bp

defective, inspected, coming = 20, 1000, 500


def predict() -> bp.Predictive:
    with pm.Model():
        p = pm.Beta("p", 0.5, 0.5)
        pm.Binomial("defective", inspected, p, observed=defective)
        idata = pm.sample(random_seed=0, chains=4, cores=1, progressbar=False)
    return bp.from_draws(bp.Binomial(defective, inspected), idata).predict(bp.Count(coming))


if __name__ == "__main__":
    print(predict())
