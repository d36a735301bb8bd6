"""The verdict on contagion, in plain words."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from mspllar.studies.wordings import FAMILIES, FAMILY_WORDINGS, WORDINGS
from mspllar.text import chance

SURE, LEANING = 0.95, 0.8  # probabilities past which a sentence may claim, or lean
LARGEST_ERROR = 0.075
FALSE_LEANINGS = 0.33  # the most, in any design without contagion in docs/calibration.md


def band_of(probability: float) -> int:
    """2 for a claim, 1 for a leaning, 0 for no verdict and -1 for a leaning against."""
    return 2 if probability > SURE else 1 if probability > LEANING else 0 if probability >= 1 - LEANING else -1


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    table: pd.DataFrame
    sensitivity: pd.DataFrame
    error: float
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
        groups = self.table.groupby(self.table.index.map(FAMILIES).rename("family"))
        columns = {"probability": groups.probability.sum(), "contagion": groups.contagion.any(), "forms": groups.size()}
        return pd.DataFrame(columns).sort_values("probability", ascending=False)

    @property
    def converged(self) -> bool:
        """Whether the sampler's `error` is small enough for a verdict."""
        return self.error <= LARGEST_ERROR

    @property
    def survives(self) -> bool:
        """Whether tighter and wider priors leave the verdict on the same side: for, against or undecided."""
        return len({min(band_of(each), 1) for each in self.sensitivity.contagion}) == 1

    def headline(self, noun: str = "events", grouping: str = "series") -> str:
        """The verdict in one sentence. `noun` is what is counted, and `grouping` what one of its parts is."""
        probability, band = f"probability {chance(self.contagion)}", band_of(self.contagion)
        if not self.converged:
            return "There is no verdict on contagion: the sampler's error is too large. Try fewer covariates."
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

    def detail(self) -> str:
        """The likeliest explanation and, if contagion is likely, whether it is confined to one regime."""
        if not self.converged:
            return ""
        leader, confined = self.families.iloc[0], f"confined to one regime ({chance(self.some_regimes_only)})"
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
        rows = [
            f"{WORDINGS[name].title:30}{chance(row.probability):>12}{row.log_evidence:14.1f}"
            for name, row in self.table.iterrows()
        ]
        lines = [
            self.headline(noun, grouping),
            self.detail(),
            "",
            f"{'':30}{'probability':>12}{'log evidence':>14}",
            *rows,
            "",
        ]
        return "\n".join([*lines, self.robustness(), *(f"Note: {remark}" for remark in self.remarks)])
