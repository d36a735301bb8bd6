"""SIMULATED panels whose truth is known. They are drawn here, by code that shares nothing with the model's."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.calibration.designs import DESIGNS, risk
from mspllar import MSPLLAR, PanelModel
from mspllar.core import Floats
from mspllar.studies import Runner, weigh_evidence
from mspllar.studies.panel_verdict import PanelWeighing
from mspllar.studies.weighing import SURE, band_of

_MEANS = np.array([0.2, 0.3, 0.35, 0.8, 0.4, 0.3, 0.25])  # about those of the US sectors
_SEASONS = (1.05, 1, 1.15, 1, 1.05, 1.15, 0.7, 0.45, 1.3, 1.15, 1, 1)
_RUN_IN, _FEEDBACK = 60, 0.5


class PanelDesign(NamedTuple):
    title: str
    periods: int = 240
    scale: float = 3.0  # of the means
    shared_sd: float = 0.7
    own_sd: float = 0.7
    own_roots: tuple[float, ...] = (0.975,)
    quick_sd: float = 0.0  # of a second risk in each series, which halves each month
    loadings: tuple[float, ...] = (1.0,) * 7
    delays: tuple[int, ...] = (0,) * 7  # of the shared risk
    has_seasons: bool = False
    share: float = 0.0  # of the events, that contagion within causes

    def drawn(self, seed: int) -> tuple[pd.DataFrame, Floats]:
        """The counts, and their true means without the seasons."""
        generator, periods = np.random.default_rng((*self.title.encode(), seed)), self.periods + _RUN_IN
        shared = risk(generator, periods + max(self.delays), self.shared_sd, 0.95)
        felt = np.column_stack([shared[max(self.delays) - delay :][:periods] for delay in self.delays]) * self.loadings
        own = np.column_stack([risk(generator, periods, self.own_sd, *self.own_roots) for _ in _MEANS])
        if self.quick_sd:
            own += np.column_stack([risk(generator, periods, self.quick_sd, 0.5) for _ in _MEANS])
        variance = self.shared_sd**2 + self.own_sd**2 + self.quick_sd**2
        means = self.scale * _MEANS * (1 - self.share) * np.exp(felt + own - variance / 2)
        counts, added = np.zeros_like(means), 0 * _MEANS
        for t, season in enumerate(np.resize(_SEASONS if self.has_seasons else 1, periods)):
            means[t] += added
            counts[t] = generator.poisson(season * means[t])
            added = _FEEDBACK * added + self.share * (1 - _FEEDBACK) * counts[t]
        months = pd.period_range("1985-01", periods=self.periods, freq="M")
        return pd.DataFrame(counts[_RUN_IN:], months).add_prefix("simulated "), means[_RUN_IN:]

    def panel(self, seed: int) -> pd.DataFrame:
        return self.drawn(seed)[0]


_LARGE = PanelDesign("Large counts, about 150", scale=400, shared_sd=0.2, own_sd=0.15)
PANELS = {
    "own": PanelDesign("A shared risk and own risks"),
    "loadings": PanelDesign("Unequal loadings, from 0 to 2", loadings=(0.0, 0.3, 0.6, 1.0, 1.3, 1.7, 2.0)),
    "seasons": PanelDesign("Sharp seasons", scale=10, has_seasons=True),
    "large": _LARGE,
    "delays": PanelDesign("A shared shock, 0 to 6 months late", delays=tuple(range(7))),
    "quick": PanelDesign("A slow and a quick risk in each series", quick_sd=0.5),
    "smooth": _LARGE._replace(title="Smooth own risks, large counts", own_roots=(0.9, 0.7)),
    "noise": PanelDesign("Poisson noise", periods=120, shared_sd=0.0, own_sd=0.0),
    "within": PanelDesign("Contagion within causes 30%", periods=456, scale=1.0, share=0.3),
}


def panel_verdict(design: str, seed: int) -> dict[str, float]:
    truth, runner = PANELS[design], Runner(workers=1)
    panel, means = truth.drawn(seed)
    evidence, first = weigh_evidence(PanelModel(panel), runner=runner), PanelWeighing(PanelModel(panel), 0, runner.memo)
    share, hot = evidence.shares().loc["within"], first.first_look.latest_risk().hot[panel.columns]
    return {
        "within": evidence.converged and evidence.contagion > SURE,
        "between": evidence.converged and evidence.between > SURE,
        "lead": first.first_look.leads().p_value.min() < 1 - SURE,
        "wrongly hot": (hot & (means[-1] <= 1.001 * means.mean(axis=0))).any(),
        "covered": share.lower <= truth.share <= share.upper if truth.share else np.nan,
        "upper": share.upper,
        "unconverged": not evidence.converged,
    }


def _dealt_out(design: str, seed: int) -> pd.DataFrame:
    """One series' events, each given to one of seven series at random."""
    generator = np.random.default_rng((*design.encode(), seed))
    total = DESIGNS[design].draw(generator, DESIGNS[design].periods).astype(int)
    months = pd.period_range("1985-01", periods=len(total), freq="M")
    return pd.DataFrame(generator.multinomial(total, _MEANS / _MEANS.sum()), months).add_prefix("simulated ")


def second_opinion(design: str, seed: int) -> dict[str, bool]:
    """Whether the total leans toward contagion, and whether its series then overturn that."""
    panel, runner = PANELS[design].panel(seed) if design in PANELS else _dealt_out(design, seed), Runner(workers=1)
    found = weigh_evidence(MSPLLAR(panel.sum(axis=1)), parts=PanelModel(panel), other_priors=False, runner=runner)
    overturned = found.overturned is not None
    return {"leans": overturned or (found.converged and band_of(found.contagion) > 0), "overturned": overturned}
