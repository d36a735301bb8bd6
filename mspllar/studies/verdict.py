"""What weighing the evidence gives: the verdict, and effects and forecasts that follow it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.errors import InputError, one_of, probability
from mspllar.inference.bayesian import table_of_draws
from mspllar.memo import Memo, lazy
from mspllar.models.explanations.calendar import economy_of
from mspllar.models.explanations.catalogue import CONFINED, FAMILY_WORDINGS, OF_ONE_SERIES, family_name
from mspllar.models.explanations.rival import SOURCES, DrawnEffects, relative
from mspllar.models.fit import Fit, model_of
from mspllar.models.model import Model
from mspllar.models.mspllar import MSPLLAR, model_for
from mspllar.models.switching.effects import checked_steps
from mspllar.studies.runner import Runner
from mspllar.studies.weighing import DRAWS, NO_VERDICT, SURE, Verdict, band_of
from mspllar.text import chance

FALSE_LEANINGS = 0.33  # the most, in any design without contagion in docs/calibration.md
_ATTRIBUTED_DRAWS, _ATTRIBUTED_PERIODS = 400, 400_000  # for work that keeps a value for each draw and period
_FEWEST_DRAWS = 40  # with contagion, to say what it would be like


def _if_contagious(values: Floats, responses: Floats, alpha: float) -> pd.DataFrame:
    """Over the draws that have a response; NaN if they are too few."""
    contagious = responses.any(axis=1)
    if contagious.sum() < _FEWEST_DRAWS:
        return np.nan * table_of_draws(values, alpha)
    return table_of_draws(values[contagious], alpha)


@dataclass(frozen=True, eq=False, repr=False)
class Evidence(Verdict):
    """What `weigh_evidence` returns. Its effects and forecasts average over the explanations, by their probabilities.

    Attributes
    ----------
    table : DataFrame
        By explanation, the most probable first: probability, prior, log_evidence, its std_error, and whether the
        explanation has contagion.
    sensitivity : DataFrame
        `contagion` and `some_regimes_only` under tighter, the usual and wider priors.
    error : float
        The sampler's standard error in `contagion`.
    risk_explanation : str
        The most probable explanation with a hidden risk, whose path `hidden_risk` gives.
    remarks : tuple of str
        Lesser things to know, in words.
    overturned : float or None
        If the total's `parts` overturned its verdict, the probability of contagion that the total alone gave.
        `contagion` is then theirs, and all else follows the explanations without contagion.
    """

    catalogue = OF_ONE_SERIES
    sensitivity: pd.DataFrame
    risk_explanation: str
    _other_priors: Callable[[Runner], pd.DataFrame]
    remarks: tuple[str, ...] = ()
    overturned: float | None = None

    @property
    def contagion(self) -> float:
        """The probability that past counts raise later ones, in at least one regime."""
        return float(self.sensitivity.contagion["usual"])

    @property
    def some_regimes_only(self) -> float:
        """The probability that there is contagion, and that it is confined to one of two regimes."""
        return float(self.sensitivity.some_regimes_only["usual"])

    @property
    def hidden_state(self) -> float:
        """The probability that a hidden risk or regimes move the counts."""
        return float(self.table.probability.drop(["nothing", "contagion"], errors="ignore").sum())

    @property
    def families(self) -> pd.DataFrame:
        """`table` folded into five families, the most probable first: probability, contagion, and how many forms."""
        groups = self.table.groupby(self.table.index.map(family_name).rename("family"))
        columns = {"probability": groups.probability.sum(), "contagion": groups.contagion.any(), "forms": groups.size()}
        return pd.DataFrame(columns).sort_values("probability", ascending=False)

    @property
    def survives(self) -> bool:
        """Whether tighter and wider priors leave the verdict on the same side: for, against or undecided."""
        return len({min(band_of(each), 1) for each in self.sensitivity.contagion}) == 1

    def headline(self, noun: str = "events", grouping: str = "series") -> str:
        """The verdict in one sentence. `noun` is what is counted, and `grouping` what one of its parts is."""
        probability = f"probability {chance(self.contagion)}"
        band = band_of(self.contagion)
        if not self.converged:
            return NO_VERDICT
        if self.overturned is not None:
            return (
                f"Contagion is unproven. The total alone points to it (probability {chance(self.overturned)}), but the "
                f"counts by {grouping} show little sign of it ({chance(self.contagion)})."
            )
        if band == 0:
            return f"The data cannot tell whether there is contagion ({probability})."
        rival = FAMILY_WORDINGS[self.families.index[~self.families.contagion][0]].phrase
        claims = {
            2: f"Contagion is probable: {noun} seem to bring more {noun} ({probability})",
            1: f"The data lean toward contagion ({probability}), but do not rule out {rival}",
            -1: f"There is little sign of contagion ({probability})",
        }
        misleads = f" Simulated series without contagion lean this way up to {FALSE_LEANINGS:.0%} of the time."
        ending = "." if self.survives else "; other priors would change that verdict."
        return claims[band] + ending + (misleads if band == 1 else "")

    def detail(self, noun: str = "events", grouping: str = "series") -> str:
        """The likeliest explanation and, if contagion is likely, whether it is confined to one regime."""
        if not self.converged:
            return ""
        leader = self.families.iloc[0]
        confined = f"confined to one regime ({chance(self.some_regimes_only)})"
        weight = chance(leader.probability) + (f" over its {leader.forms} forms" if leader.forms > 1 else "")
        likeliest = f"The likeliest explanation is {FAMILY_WORDINGS[leader.name].phrase} ({weight})."
        if self.overturned is not None:
            return f"So the explanations with contagion are set aside. {likeliest}"
        if band_of(self.contagion) < 1 or self.some_regimes_only > SURE:
            return likeliest
        if self.some_regimes_only < 1 - SURE:
            return f"{likeliest} There is little sign that contagion is {confined}."
        return f"{likeliest} It is open whether contagion is {confined}."

    def robustness(self) -> str:
        """What tighter and wider priors do to the verdict, in words."""
        if not self.converged or len(self.sensitivity) == 1:
            return ""
        tighter, _, wider = map(chance, self.sensitivity.contagion)
        outcome = "holds under" if self.survives else "does not survive"
        if self.survives and band_of(self.contagion) == 0:
            outcome = "stays undecided under"
        return (
            f"The verdict {outcome} other priors: the probability of contagion is {tighter} with tighter ones and "
            f"{wider} with wider ones."
        )

    def summary(self, noun: str = "events", grouping: str = "series") -> str:
        """The verdict and the ranked explanations, as plain text. It takes the arguments of `headline`."""
        notes = [f"Note: {remark}" for remark in self.remarks]
        return "\n".join([super().summary(noun, grouping), "", self.robustness(), *notes])

    def with_other_priors(self, runner: Runner) -> Self:
        """With the rest of `sensitivity`, if it was weighed without."""
        return replace(self, sensitivity=self._other_priors(runner)) if self.overturned is None else self

    @property
    def hidden_risk(self) -> pd.DataFrame:
        """By period, what the hidden risk adds to the log mean, with a 95% band: risk, lower and upper."""
        return self._fits[self.risk_explanation].hidden_risk.copy()

    def model(self, explanation: str) -> MSPLLAR:
        """The model behind a row of `table`, to fit and examine like any other.

        It has the usual priors, and only the trend and seasons that you gave. So its fit is close to the one that was
        weighed, and not the same.

        Examples
        --------
        >>> weigh_evidence(MSPLLAR(defaults)).model("frailty").param_names
        ['d[1]', 'phi[1]', 'risk_sd[1]', 'risk_rho[1]']
        """
        one_of("explanation", explanation, self.catalogue)
        names = self.data.covariate_names
        weighed = self._fits[explanation].specification
        is_confined = CONFINED in self.catalogue[explanation].claims
        fixed = tuple((f"{name}[1]", 0.0) for name in weighed.lag_names if is_confined)
        feedback = bool(weighed.lags or names or weighed.k_regimes > 1)
        return model_for(self.data.with_roles(names, ()), replace(weighed, feedback=feedback, fixed=fixed))

    def weight_of(self, model: Model | Fit[Any]) -> float:
        """The probability of the explanations that are like `model`, or a result of it.

        They agree with it on whether there are regimes, a hidden risk and contagion.
        """

        def kind(model: Model) -> tuple[bool, ...]:
            return model.k_regimes > 1, model.specification.has_hidden_risk, model.has_contagion

        alike = [name for name, fit in self._fits.items() if kind(fit.model) == kind(model_of(model))]
        return float(self.table.probability.reindex(alike).sum())

    def _effects(self, number: int) -> list[DrawnEffects]:
        return [
            DrawnEffects(fit, rows, len(economy_of(self.data).covariate_names)) for fit, rows in self._drawn(number)
        ]

    @lazy
    def _all_effects(self) -> list[DrawnEffects]:
        return self._effects(DRAWS)

    @lazy
    def _computed(self) -> Memo:
        return Memo(capacity=4)  # a page asks for each several times

    def _by_draw(self, quantity: Callable[[DrawnEffects, int], Floats], steps: int) -> Floats:
        steps = checked_steps(steps)
        return self._computed.get(
            (quantity, steps), lambda: np.concatenate([quantity(each, steps) for each in self._all_effects])
        )

    @lazy
    def _attributed(self) -> Floats:
        number = min(_ATTRIBUTED_DRAWS, _ATTRIBUTED_PERIODS // len(self.data.counts))
        by_draw = [each.attribution().astype(np.float32) for each in self._effects(max(number, 100))]
        return np.asarray(np.concatenate(by_draw) * self.data.is_active[:, None])

    def impulse_response(self, steps: int = 24, alpha: float = 0.05) -> pd.DataFrame:
        """How many more events to expect in each period after one extra event, if there is contagion at all.

        Parameters
        ----------
        steps : int, default 24
            How many periods to follow.
        alpha : float, default 0.05
            One less the band's coverage.

        Returns
        -------
        DataFrame
            By period after the event, from 1: the median as estimate, lower and upper. They are over the explanations
            with contagion, and NaN if those have next to no probability.
        """
        responses = self._by_draw(DrawnEffects.responses, steps)
        table = _if_contagious(responses, responses, alpha)[["estimate", "lower", "upper"]]
        return table.set_axis(pd.RangeIndex(1, steps + 1, name="step"))

    def echo(self, steps: int = 24, alpha: float = 0.05, *, if_contagious: bool = False) -> pd.DataFrame:
        """How many more events follow one extra event. An explanation without contagion counts as saying none.

        Parameters
        ----------
        steps : int, default 24
            How many periods to add up.
        alpha : float, default 0.05
            One less the interval's coverage.
        if_contagious : bool, default False
            Whether to average over just the explanations with contagion.

        Returns
        -------
        DataFrame
            One row: the median as estimate, std_error, lower, upper, p_value, and in half_within the periods that half
            of any echo takes.

        Examples
        --------
        >>> evidence = weigh_evidence(MSPLLAR(defaults))
        >>> evidence.echo(24).lower.item()  # there may be no contagion
        0.0
        """
        responses = self._by_draw(DrawnEffects.responses, steps)
        totals = responses.sum(axis=1, keepdims=True)
        sizes = self.impulse_response(steps).estimate.cumsum()
        table = _if_contagious(totals, responses, alpha) if if_contagious else table_of_draws(totals, alpha)
        if not totals.any():  # it is surely zero, which is not the same as being fixed at zero
            table = table.fillna({"std_error": 0.0, "p_value": 1.0})
        return table.assign(half_within=(sizes >= sizes.iloc[-1] / 2).idxmax()).set_axis(["average"])

    def covariate_effects(
        self, steps: int = 1, alpha: float = 0.05, *, together: Mapping[str, Sequence[str]] | None = None
    ) -> pd.DataFrame:
        """The percent change in the expected count when a covariate is one standard deviation higher.

        Parameters
        ----------
        steps : int, default 1
            For how many periods it has been higher. From 2 on, feedback and contagion add to the effect.
        alpha : float, default 0.05
            One less the intervals' coverage.
        together : dict, optional
            By a name for each row, covariates that rise together, such as the lags of one.

        Returns
        -------
        DataFrame
            By covariate, leaving out seasons: estimate, lower and upper in percent, and a two-sided p_value.
        """
        names = economy_of(self.data).covariate_names
        groups = {name: [name] for name in names} if together is None else together
        for name in chain(*groups.values()):
            one_of("Each covariate", name, names)
        sums = np.reshape([np.isin(names, group) for group in groups.values()], (len(groups), len(names))).T
        table = table_of_draws(self._by_draw(DrawnEffects.covariate_effects, steps) @ sums, alpha)
        percent: pd.DataFrame = 100 * relative(table[["estimate", "lower", "upper"]])
        return percent.assign(p_value=table.p_value).set_axis(pd.Index(list(groups), name="covariate"))

    def attribution(self) -> pd.DataFrame:
        """Why, and when: each period's expected count, given the whole sample, split among its sources.

        Returns
        -------
        DataFrame
            By period: baseline, economy, hidden_risk and contagion. The baseline is what to expect with the other three
            at their calmest, and holds any trend and seasons. Regimes count as a hidden risk.

        Examples
        --------
        >>> sources = weigh_evidence(MSPLLAR(defaults)).attribution()
        >>> list(sources), bool(abs(sources.sum().sum() / defaults.sum() - 1) < 0.02)
        (['baseline', 'economy', 'hidden_risk', 'contagion'], True)
        """
        return pd.DataFrame(self._attributed.mean(axis=0, dtype=float), self.data.index, list(SOURCES))

    def shares(self, first: object = None, last: object = None, alpha: float = 0.05) -> pd.DataFrame:
        """Each source's share of `attribution`, from the `first` period to the `last`: by default, over all of them.

        Returns
        -------
        DataFrame
            By source: the estimate, and the lower and upper ends of a 1 - `alpha` interval.
        """
        probability("alpha", alpha)
        try:
            chosen = self._attributed[:, self.data.index.slice_indexer(first, last)]
        except (KeyError, TypeError, ValueError):
            chosen = np.empty((0, 0))
        if not chosen.any():
            raise InputError(f"No period of the sample lies from {first} to {last}.")
        totals = chosen.sum(axis=1, dtype=float)
        lower, upper = np.quantile(totals / totals.sum(axis=1, keepdims=True), [alpha / 2, 1 - alpha / 2], axis=0)
        columns = {"estimate": totals.sum(axis=0) / totals.sum(), "lower": lower, "upper": upper}
        return pd.DataFrame(columns, pd.Index(SOURCES, name="source"))

    def __repr__(self) -> str:
        doubt = "" if self.converged else ", but the sampler has not converged"
        return f"<Evidence: the probability of contagion is {chance(self.contagion)}{doubt}; see .summary()>"
