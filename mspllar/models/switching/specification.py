"""The form of a model, apart from its data."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any

from mspllar.errors import InputError, whole_number
from mspllar.families import FAMILIES
from mspllar.limits import MAX_LAG, MAX_REGIMES
from mspllar.models.model import Options
from mspllar.models.switching.parts.predictor import lag_name
from mspllar.options import option

MAX_LAGS = 12


def _as_tuple(value: object) -> tuple[object, ...]:
    if value is None:
        return ()
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _as_pairs(fixed: Any) -> tuple[tuple[str, float], ...]:
    try:
        pairs = dict(() if fixed is None else fixed)
    except (TypeError, ValueError):
        raise InputError('Give the fixed parameters as a dictionary, such as {"b[1]": 0}.') from None
    for label, value in pairs.items():
        if not (isinstance(value, Real) and isfinite(value)):
            raise InputError(f"The fixed value of {label} must be a finite number, not {value!r}.")
    return tuple(sorted((str(label), float(value)) for label, value in pairs.items()))


@dataclass(frozen=True)
class Specification(Options):
    """The options of `MSPLLAR` that are not data, checked. They have the same names and meanings."""

    k_regimes: int = option(
        2,
        "Regimes",
        "Hidden states, each with its own coefficients. They are numbered from least to most contagious.",
        key="regimes",
        span=(1, MAX_REGIMES),
        called="The number of regimes",
    )
    family: str = option(
        "poisson",
        "Distribution",
        "The negative binomial lets counts vary more than a Poisson allows, by regime. Zero inflation adds a chance "
        "that a count is zero whatever its intensity.",
        choices={name: each.label for name, each in FAMILIES.items()},
    )
    link: str = option(
        "log",
        "Link function",
        "Log: effects multiply the expected count. Identity: they add to it, as in the PARX model; coefficients and "
        "covariates then cannot be negative.",
        choices={"log": "Log", "identity": "Identity"},
    )
    lags: tuple[int, ...] = option(
        (1,), "Lags of the count", "The earlier counts that enter, each with its own contagion coefficient (b)."
    )
    feedback: bool = option(True, "Feedback", "The term a, which carries the last intensity forward.")
    shared: tuple[str, ...] = option((), "Shared by all regimes", "Coefficients that do not switch with the regime.")
    method: str = option(
        "ehg",
        "Likelihood",
        "The paper merges all regime histories each period. Exact keeps them apart and takes longer. Transposed is "
        "the variant that reproduces the paper's printed tables.",
        choices={"ehg": "Paper's approximation", "exact": "Exact", "transposed": "Transposed (as its tables)"},
        ml_only=True,
    )
    init: str = option(
        "paper",
        "Start values",
        "What the recursion assumes about the time before the first count.",
        choices={"paper": "As in the paper", "marginal": "Marginal mean", "first": "First observation"},
    )
    fixed: tuple[tuple[str, float], ...] = option((), "Fixed", "Parameters that are given, and not estimated.")
    frailty: str = option(
        "none",
        "Hidden risk",
        "A risk that all share and that the covariates miss, also called frailty. It takes the place of the regimes.",
        choices={"none": "None", "ar1": "AR(1)", "smooth": "Smooth", "waves": "In waves", "jumps": "With jumps"},
    )

    def __post_init__(self) -> None:
        self.__dict__["frailty"] = "none" if self.frailty is None else self.frailty
        super().__post_init__()
        if self.has_hidden_risk:
            self._check_hidden_risk()
        lags = tuple(whole_number("Each lag", lag, 1, MAX_LAG) for lag in _as_tuple(self.lags))
        if list(lags) != sorted(set(lags)) or len(lags) > MAX_LAGS:
            raise InputError(f"Give at most {MAX_LAGS} lags, each once and in ascending order, not {lags}.")
        self.__dict__.update(lags=lags, shared=tuple(map(str, _as_tuple(self.shared))), fixed=_as_pairs(self.fixed))

    def _check_hidden_risk(self) -> None:
        if self.k_regimes > 1:
            raise InputError(
                f"A hidden risk needs one regime (k_regimes=1), not {self.k_regimes}: regimes are another kind of "
                "hidden state, and the counts could hardly tell the two apart."
            )
        if self.link != "log":
            raise InputError("A hidden risk needs the log link: added to the mean itself, it could make that negative.")
        if self.family not in ("poisson", "negbin"):
            raise InputError(
                "A hidden risk cannot be combined with extra zeros: the risk could then have several most probable "
                "paths, and the likelihood follows only one. Use the Poisson or the negative binomial."
            )

    @property
    def has_hidden_risk(self) -> bool:
        return self.frailty != "none"

    @property
    def lag_names(self) -> list[str]:
        """The names of the contagion terms: "b" for lag 1, "b12" for lag 12."""
        return [lag_name(lag) for lag in self.lags]

    @property
    def path_dependent(self) -> bool:
        """Whether the predictor depends on past regimes; if not, every method is exact."""
        return self.feedback and self.k_regimes > 1
