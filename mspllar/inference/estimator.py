"""How a model is to be fitted, as values that studies and the dashboard pass around."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

from mspllar.errors import one_of
from mspllar.memo import Memo

ESTIMATORS = ("ml", "bayes")
COV_TYPES = ("hessian", "sandwich")
# Distances from stationarity: twice the value that a Newton step would still gain.
FINE = 1e-10
ROUGH = 1e-5
STATIONARY = 1e-7
SAME_OPTIMUM = 0.01
WELL_FOUND = 3  # starts that must reach the best value before a search trusts it

Outcome = TypeVar("Outcome")
AnyFit = TypeVar("AnyFit", covariant=True)


class Estimate(NamedTuple):
    """How a search ended.

    Attributes
    ----------
    parameters : Parameters
        The best that it found, in the model's own form, which has a `to_dict`.
    llf : float
        Their log-likelihood.
    converged : bool
        Whether that is a stationary point.
    starts, starts_at_best : int
        How many local searches it made, and how many of them reached `llf`.
    runners_up : tuple
        The next best optima.
    peak : object
        Where the search ended, in its own terms, which saves finding that again.
    """

    parameters: Any
    llf: float
    converged: bool
    starts: int
    starts_at_best: int
    runners_up: tuple[Any, ...] = ()
    peak: Any = None


@dataclass(frozen=True)
class Search:
    """The settings of a search or a sampler. Their outcome depends on `seed` and `starts` alone.

    Parameters
    ----------
    seed : int, default 0
        Seeds the random starts and the draws.
    starts : int, optional
        How many; by default it depends on the model and the length of the series.
    workers : int, optional
        Threads; by default, one per core.
    memo : Memo, optional
        Searches already made, filed under a hash of their data, so that it is safe to share.
    """

    seed: int = 0
    starts: int | None = None
    workers: int | None = None
    memo: Memo = field(default_factory=Memo)

    def once(self, key: Hashable, compute: Callable[[], Outcome], weight: int = 1) -> Outcome:
        """The outcome for `key` and these settings, computed unless the memo holds it."""
        return self.memo.get((key, self.seed, self.starts), compute, weight)


class Estimable(Protocol[AnyFit]):
    def _fit(self, estimator: "Estimator") -> AnyFit: ...


@dataclass(frozen=True)
class Estimator:
    """`kind` is one of ESTIMATORS. A failure to converge is in the fit's notes, and a warning only if asked for."""

    search: Search = field(default_factory=Search)
    cov_type: str = "hessian"
    kind: str = "ml"
    warn: bool = False

    def __post_init__(self) -> None:
        one_of("cov_type", self.cov_type, COV_TYPES)
        one_of("estimator", self.kind, ESTIMATORS)

    def fit(self, model: Estimable[AnyFit]) -> AnyFit:
        return model._fit(self)
