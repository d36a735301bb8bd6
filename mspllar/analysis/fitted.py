"""A fitted analysis, and the evidence for it once that has been weighed."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from mspllar.analysis.inputs import Inputs
from mspllar.analysis.labels import Labels
from mspllar.analysis.plan import Plan
from mspllar.analysis.series import CountSeries
from mspllar.analysis.settings import Settings
from mspllar.errors import InputError
from mspllar.inference.estimator import Estimate
from mspllar.memo import Memo, lazy
from mspllar.models.diagnostics import Check, Diagnostics, diagnose
from mspllar.models.fit import Fit, restored
from mspllar.models.switching import GlobalSearch, Result
from mspllar.sources.calendar_terms import is_season
from mspllar.studies import Runner, weigh_evidence
from mspllar.studies.evidence import evidence_key
from mspllar.studies.verdict import Evidence

QUICK_PERIODS = 2000  # up to here, further fits are made without being asked for
_DOUBTED: WeakKeyDictionary[Result, bool] = WeakKeyDictionary()
_QUICK_VERDICT = 50_000  # periods, weighted by the covariates


@dataclass(frozen=True, eq=False)
class Analysis:
    inputs: Inputs
    result: Fit
    memo: Memo = field(default_factory=Memo)  # estimates, draws and verdicts, under a hash of their data
    plan: Plan = field(default_factory=Plan)  # what its exports forecast and validate
    weighs: Literal["never", "if quick", "always"] = "never"  # unasked, for `evidence`. A page asks, with progress
    found: list[Evidence] = field(default_factory=list)  # what has been weighed, the fullest last

    @property
    def labels(self) -> Labels:
        return self.inputs.labels

    @property
    def settings(self) -> Settings:
        return self.inputs.settings

    @property
    def series(self) -> CountSeries:
        return self.inputs.series

    @property
    def switching(self) -> Result:
        """The result, for what needs its regimes."""
        assert isinstance(self.result, Result)
        return self.result

    @lazy
    def views(self) -> Memo:
        """Figures, tables and sentences made from this analysis alone, for whoever shows it next."""
        return Memo(capacity=12)

    @lazy
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.result)

    @property
    def checks(self) -> tuple[Check, ...]:
        """The zeros count where any are seen or to be expected."""
        found = self.diagnostics
        return (*found.checks, found.zeros) if found.zeros_seen or found.zeros_expected >= 1 else found.checks

    @lazy
    def maximum_likelihood(self) -> Result:
        """The fit that the paper's tests are made on."""
        is_one = self.result.estimator == "ml"
        return (self if is_one else analyse(self.inputs.with_settings(estimator="ml"), self.memo)).switching

    @lazy
    def one_regime_suffices(self) -> bool:
        """By BIC, as under Compare. Not asked where that would take a second, long fit."""
        if self.result.k_regimes == 1 or (self.result.estimator != "ml" and self.result.nobs > QUICK_PERIODS):
            return False
        try:
            return regimes_in_doubt(self.maximum_likelihood)
        except InputError:
            return False

    @property
    def is_small(self) -> bool:
        """Whether a verdict takes seconds."""
        data = self.result.data
        return len(data.counts) * (5 + sum(not is_season(name) for name in data.covariate_names)) ** 2 <= _QUICK_VERDICT

    @lazy
    def evidence_key(self) -> Hashable:
        return evidence_key(self.inputs.model, self.settings.seed)

    @property
    def weighs_quickly(self) -> bool:
        """Whether the verdict need not be asked for."""
        return self.is_small or self.memo.peek(self.evidence_key) is not None

    def weigh(self, runner: Runner | None = None, other_priors: bool = True) -> Evidence:
        inputs = self.inputs
        runner = runner or Runner(memo=self.memo)
        if self.found:
            evidence = self.found[-1]
        else:
            seed = inputs.settings.seed
            evidence = weigh_evidence(inputs.model, seed, parts=inputs.panel, other_priors=False, runner=runner)
        return evidence.with_other_priors(runner) if other_priors else evidence

    def keep(self, evidence: Evidence) -> Evidence:
        if not self.found or len(evidence.sensitivity) > len(self.found[-1].sensitivity):
            self.found.append(evidence)
        return self.found[-1]

    @property
    def evidence(self) -> Evidence | None:
        """None if it has not been weighed, cannot be, or gives no verdict."""
        if not self.found and (self.weighs == "always" or (self.weighs == "if quick" and self.weighs_quickly)):
            with suppress(InputError):
                self.keep(self.weigh(other_priors=False))
        return self.found[-1] if self.found and self.found[-1].converged else None

    @property
    def followed(self) -> Evidence | None:
        """The evidence, if effects and forecasts are to be its average, and can be."""
        return self.evidence if self.settings.average else None

    def without_a_page(self) -> "Analysis":
        """For a program, which waits for the evidence if it wants the average."""
        return replace(self, weighs="always" if self.settings.average else "if quick")


def analyse(inputs: Inputs, memo: Memo | None = None, saved: Estimate | None = None) -> Analysis:
    """Fit the model, unless its estimate was `saved`. `memo` goes by a hash of the data, so it is safe to share."""
    memo = memo or Memo()
    with inputs.labels.in_errors():
        estimator = inputs.estimator(memo)
        return Analysis(
            inputs, restored(inputs.model, estimator, saved) if saved else estimator.fit(inputs.model), memo
        )


def regimes_in_doubt(result: Result) -> bool:
    """Whether BIC prefers one regime to a maximum-likelihood fit, whose Wald tests then find things in noise."""
    if result.estimator != "ml" or result.k_regimes == 1:
        return False
    if result not in _DOUBTED:
        one = result.model.with_options(k_regimes=1)
        _DOUBTED[result] = np.log(result.nobs) * one.k_params - 2 * GlobalSearch().run(one).llf < result.bic
    return _DOUBTED[result]
