"""The warning that Markov chains, ours or a user's, have not converged."""

from __future__ import annotations

from collections.abc import Mapping

from bayespred.errors import warn

MAX_RHAT, MIN_ESS = 1.01, 400
_DOUBT = "may not have converged, so its limits may be wrong"
#: How each warning of a sampler about its own result begins or goes on.
_SAMPLER_WARNINGS = (_DOUBT, "Importance sampling is unreliable")


def warn_unless_converged(diagnostics: Mapping[str, float], sampler: str = "NUTS") -> None:
    divergences, r_hat, ess = (diagnostics[k] for k in ("divergences", "r_hat", "ess"))
    troubles = {
        f"{divergences} divergences (raise target_accept)": divergences > 0,
        f"R-hat {r_hat:.3f} (raise draws or tune)": not r_hat <= MAX_RHAT,
        f"an effective sample size (ESS) of {ess:.0f} (raise draws)": not ess >= MIN_ESS,
    }
    if any(troubles.values()):
        listed = "; ".join(text for text, present in troubles.items() if present)
        warn(f"{sampler} {_DOUBT}: {listed}.")


def from_a_sampler(warning: str) -> bool:
    return any(words in warning for words in _SAMPLER_WARNINGS)
