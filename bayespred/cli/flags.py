"""Options that several commands share."""

from __future__ import annotations

from typing import Annotated

from bayespred.cli import options as o

HOW, STUDY = "The method", "The study"
Level = Annotated[float, o.option(HOW, "The interval's probability; 0.95 by default.")]
Methods = Annotated[
    list[str] | None,
    o.option(HOW, "Names, with commas; by default all that apply.", "--methods", "--method"),
]
PriorText = Annotated[
    str | None, o.option(HOW, "A name, or ranges such as shape=1.5:3,B10=500:2000.")
]
Backend = Annotated[str | None, o.option(HOW, "For bayes: exact, quadrature, importance or pymc.")]
DrawCount = Annotated[int | None, o.option(HOW, "The number of resamples or draws.")]
SeedNumber = Annotated[int, o.option(HOW, "The same seed gives the same answer; 0 by default.")]
MethodName = Annotated[
    str | None, o.option(HOW, "Such as bayes (the default), gpq or calibration.")
]
Priors = Annotated[
    list[str] | None,
    o.option(HOW, "Repeat for each prior; the first is the reference.", "--prior", "--priors"),
]
Truth = Annotated[
    str | None, o.option(STUDY, "Such as shape=2,scale=100; by default the estimates.")
]
Options = Annotated[
    list[str] | None, o.option(HOW, "A method's own option, such as correction=false.")
]
Drift = Annotated[
    bool,
    o.option(HOW, "Let counts allow for the future departing from the fitted curve.", "--drift"),
]
Reps = Annotated[int, o.option(STUDY, "The number of simulated data sets.")]
Workers = Annotated[int | None, o.option(STUDY, "Local processes; -1 for all cores.")]
