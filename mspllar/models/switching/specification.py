"""The form of a model, apart from its data."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any

from mspllar.checks import one_of, whole_number
from mspllar.errors import InputError
from mspllar.families import FAMILIES
from mspllar.limits import MAX_LAG, MAX_REGIMES
from mspllar.models.switching.parts.predictor import INITS, LINKS, lag_name

CHOICES = {"family": tuple(FAMILIES), "link": LINKS, "method": ("ehg", "exact", "transposed"), "init": tuple(INITS)}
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
class Specification:
    """The options of `MSPLLAR` that are not data, checked. They have the same names and meanings."""

    k_regimes: int = 2
    family: str = "poisson"
    link: str = "log"
    lags: tuple[int, ...] = (1,)
    feedback: bool = True
    shared: tuple[str, ...] = ()
    method: str = "ehg"
    init: str = "paper"
    fixed: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            one_of(name, getattr(self, name), choices)
        lags = tuple(whole_number("Each lag", lag, 1, MAX_LAG) for lag in _as_tuple(self.lags))
        if list(lags) != sorted(set(lags)) or len(lags) > MAX_LAGS:
            raise InputError(f"Give at most {MAX_LAGS} lags, each once and in ascending order, not {lags}.")
        self.__dict__.update(
            k_regimes=whole_number("The number of regimes", self.k_regimes, 1, MAX_REGIMES),
            lags=lags,
            feedback=bool(self.feedback),
            shared=tuple(map(str, _as_tuple(self.shared))),
            fixed=_as_pairs(self.fixed),
        )

    @property
    def lag_names(self) -> list[str]:
        """The names of the contagion terms: "b" for lag 1, "b12" for lag 12."""
        return [lag_name(lag) for lag in self.lags]

    @property
    def path_dependent(self) -> bool:
        """Whether the predictor depends on past regimes; if not, every method is exact."""
        return self.feedback and self.k_regimes > 1
