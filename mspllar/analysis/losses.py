"""What a user has said about losses. Every entry stays while another kind of amount is tried."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from mspllar.analysis.series import CountSeries
from mspllar.errors import InputError, one_of, probability
from mspllar.forecasting.losses import OWN_AMOUNTS, Lognormal, as_amounts, check_amount, check_loss_rate, check_weight
from mspllar.sources.files.amounts import obvious_amounts

SINGLE = "single"
LOGNORMAL = "lognormal"
COLUMN = "column"
FILE = "file"
LOANS = "loans"


@dataclass(frozen=True, eq=False)
class LossPlan:
    sizes: str = ""  # which kind of amount; until the user says, the series' own if it plainly has some
    amount: float | None = None  # the single one, or the lognormal's mean
    median: float | None = None
    column: str = ""  # of the series' own amounts
    file: pd.Series | None = None
    file_name: str = ""
    rate: float | None = None
    rate_sd: float = 0.0
    rates: Mapping[str, float] = field(default_factory=dict)  # by scenario, where it differs
    weights: Mapping[str, float] = field(default_factory=dict)  # by series of a breakdown, where it is not 1
    own_amounts: Mapping[str, float] = field(default_factory=dict)  # likewise, where it has one of its own
    capital_level: float = 0.99

    def __post_init__(self) -> None:
        """Whether the entries suit each other is checked when they are used, since they are typed one by one."""
        one_of("The kind of amounts", self.sizes, ("", SINGLE, LOGNORMAL, COLUMN, FILE, LOANS))
        for name, value in (("The amount per default", self.amount), ("The median amount", self.median)):
            if value is not None:
                check_amount(name, value)
        probability("The level of the capital", self.capital_level)
        for rate in (1.0 if self.rate is None else self.rate, *self.rates.values()):
            check_loss_rate(rate)
        check_loss_rate(0.5, self.rate_sd)  # the mean that leaves it most room
        for weight in self.weights.values():
            check_weight(weight)
        for name, amount in self.own_amounts.items():
            check_amount(f"The amount of {name}", amount)
        if self.file is not None:
            as_amounts(self.file)
        elif self.sizes == FILE:
            raise InputError("The file of amounts is missing.")

    @property
    def is_entered(self) -> bool:
        return any((self.sizes, self.amount, self.rate, self.rate_sd, self.rates, self.weights, self.own_amounts))

    def settled(self, series: CountSeries) -> "LossPlan":
        """With the kind of amounts that applies to this series."""
        if self.sizes:
            return self
        if series.book and series.book.amount_name and not self.amount:
            return replace(self, sizes=LOANS, column="")
        column = "" if self.amount else obvious_amounts(series.amounts)
        return replace(self, sizes=COLUMN if column else SINGLE, column=column)

    def rate_under(self, scenario: str) -> float:
        """With none given, the whole amount counts."""
        return self.rates.get(scenario, 1.0 if self.rate is None else self.rate)

    def amounts(self, series: CountSeries) -> pd.Series | Lognormal | float | str | None:
        """For `stress_test`; None for no losses."""
        plan = self.settled(series)
        if plan.sizes == LOANS:
            return OWN_AMOUNTS
        if plan.sizes == COLUMN:
            if plan.column not in series.amounts:
                raise InputError(f"These counts have no amounts called {plan.column!r}.")
            return series.amounts[plan.column].dropna()
        if plan.sizes == LOGNORMAL:
            if not (plan.amount and plan.median):
                raise InputError("A mean and a median amount are both needed.")
            return Lognormal(plan.amount, plan.median)
        return plan.file if plan.sizes == FILE else plan.amount
