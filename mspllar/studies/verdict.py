"""The weighed explanations, and the verdict on contagion in plain words."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from mspllar.text import chance

SURE, LEANING = 0.95, 0.8  # probabilities past which a sentence may claim, or lean
LARGEST_ERROR = 0.075


class Wording(NamedTuple):
    title: str
    phrase: str  # completes "the likeliest explanation is"
    story: str  # with a place for the noun


WORDINGS = {
    "nothing": Wording("Chance alone", "chance alone", "Only the covariates and the calendar matter."),
    "regimes": Wording("Regimes", "regimes alone", "Calm and troubled spells take turns."),
    "frailty": Wording("Hidden risk", "a hidden shared risk", "A risk that the covariates miss rises and falls."),
    "smooth_frailty": Wording("Smooth hidden risk", "a smooth hidden risk", "A risk builds and fades gradually."),
    "rich_frailty": Wording("Hidden risk in waves", "a hidden risk in waves", "A risk cycles, or moves at two speeds."),
    "jumping_frailty": Wording("Hidden risk that jumps", "a hidden risk that jumps", "A risk has shifts and outliers."),
    "contagion": Wording("Steady contagion", "steady contagion", "Past {noun} bring more, at all times alike."),
    "contagion_in_both": Wording(
        "Contagion in both regimes", "contagion in both regimes", "Past {noun} bring more, by two rules in turn."
    ),
    "contagion_in_one": Wording(
        "Contagion in one regime only", "contagion in one regime only", "Past {noun} bring more in some spells only."
    ),
    "frailty_and_contagion": Wording(
        "Hidden risk and contagion",
        "a hidden shared risk together with contagion",
        "A risk is missed, and past {noun} bring more.",
    ),
    "jumps_and_contagion": Wording(
        "Jumps and contagion",
        "a hidden risk that jumps, together with contagion",
        "A risk jumps, and past {noun} bring more.",
    ),
}


def _band(probability: float) -> int:
    """2 for a claim, 1 for a leaning, 0 for no verdict and -1 for a leaning against."""
    return 2 if probability > SURE else 1 if probability > LEANING else 0 if probability >= 1 - LEANING else -1


@dataclass(frozen=True, eq=False)
class Evidence:
    """What `weigh_evidence` returns.

    Attributes
    ----------
    table : by explanation, the most probable first: probability, prior, log_evidence, its std_error, and whether the
        explanation has contagion.
    sensitivity : `contagion` and `some_regimes_only` under tighter, the usual and wider priors.
    error : the sampler's standard error in `contagion`.
    hidden_risk : by period, what the hidden risk adds to the log mean, with a 95% band: risk, lower and upper.
    risk_explanation : the explanation that this path is from: the most probable with a risk that does not jump.
    remarks : lesser things to know, in words.
    """

    table: pd.DataFrame
    sensitivity: pd.DataFrame
    error: float
    hidden_risk: pd.DataFrame
    risk_explanation: str
    remarks: tuple[str, ...] = ()

    @property
    def contagion(self) -> float:
        """The probability that past counts raise later ones, in at least one regime."""
        return float(self.sensitivity.contagion["usual"])

    @property
    def some_regimes_only(self) -> float:
        """The probability that there is contagion, and that it is confined to one of two regimes."""
        return float(self.sensitivity.some_regimes_only["usual"])

    @property
    def converged(self) -> bool:
        """Whether independent runs of the sampler agree on `contagion`."""
        return self.error <= LARGEST_ERROR

    @property
    def survives(self) -> bool:
        """Whether tighter and wider priors leave the verdict on the same side: for, against or undecided."""
        return len({min(_band(each), 1) for each in self.sensitivity.contagion}) == 1

    def headline(self, noun: str = "events") -> str:
        """The verdict in one sentence. `noun` is what is counted."""
        probability, band = f"probability {chance(self.contagion)}", _band(self.contagion)
        if not self.converged:
            return "There is no verdict on contagion: independent runs of the sampler disagree. Try fewer covariates."
        if band == 0:
            return f"The data cannot tell whether there is contagion ({probability})."
        rival = WORDINGS[self.table.index[~self.table.contagion][0]].phrase
        claims = {
            2: f"Contagion is probable: {noun} seem to bring more {noun} ({probability})",
            1: f"The data lean toward contagion ({probability}), but do not rule out {rival}",
            -1: f"There is little sign of contagion ({probability})",
        }
        return claims[band] + ("." if self.survives else "; other priors would change that verdict.")

    def detail(self) -> str:
        """The likeliest explanation and, if contagion is likely, whether it is confined to one regime."""
        if not self.converged:
            return ""
        leader, confined = self.table.iloc[0], f"confined to one regime ({chance(self.some_regimes_only)})"
        likeliest = f"The likeliest explanation is {WORDINGS[leader.name].phrase} ({chance(leader.probability)})."
        if _band(self.contagion) < 1 or self.some_regimes_only > SURE:
            return likeliest
        if self.some_regimes_only < 1 - SURE:
            return f"{likeliest} There is little sign that contagion is {confined}."
        return f"{likeliest} It is open whether contagion is {confined}."

    def robustness(self) -> str:
        """What tighter and wider priors do to the verdict, in words."""
        if not self.converged:
            return ""
        tighter, _, wider = map(chance, self.sensitivity.contagion)
        outcome = "holds under" if self.survives else "does not survive"
        if self.survives and _band(self.contagion) == 0:
            outcome = "stays undecided under"
        return (
            f"The verdict {outcome} other priors: the probability of contagion is {tighter} with tighter ones and "
            f"{wider} with wider ones."
        )

    def summary(self, noun: str = "events") -> str:
        """The verdict and the ranked explanations, as plain text. `noun` is what is counted."""
        rows = [
            f"{WORDINGS[name].title:30}{chance(row.probability):>12}{row.log_evidence:14.1f}"
            for name, row in self.table.iterrows()
        ]
        lines = [self.headline(noun), self.detail(), "", f"{'':30}{'probability':>12}{'log evidence':>14}", *rows, ""]
        return "\n".join([*lines, self.robustness(), *(f"Note: {remark}" for remark in self.remarks)])
