"""The series of a total, on the total's sample."""

from dataclasses import dataclass

import pandas as pd

from mspllar.memo import lazy
from mspllar.model import PanelModel
from mspllar.sources.alignment import Sample
from mspllar.sources.breakdown import Breakdown
from mspllar.sources.periods import frequency_of
from mspllar.text import listed, plural

MOST_COUNTS = 50_000  # over all the series; past it the latest periods are used, which bounds the memory


@dataclass(frozen=True, eq=False)
class Parts:
    counts: pd.DataFrame
    exog: pd.DataFrame
    exposure: pd.DataFrame | None
    notes: list[str]  # what was left out

    @lazy
    def model(self) -> PanelModel:
        return PanelModel(self.counts, self.exog if len(self.exog.columns) else None, self.exposure)


def _add_up(sizes: pd.DataFrame, total: pd.Series) -> bool:
    """They do not if another column has since been chosen as the exposure."""
    sums = sizes.sum(axis=1, skipna=False)
    return not (abs(sums[sums > 0] / total - 1) > 1e-9).any()


def parts_of(breakdown: Breakdown, total: Sample, exceptional: pd.Series) -> Parts:
    whole = total.counts.index
    notes = [breakdown.note]
    counts = breakdown.counts.reindex(whole[-(MOST_COUNTS // breakdown.counts.shape[1]) :])
    if len(counts) < len(whole):
        notes.append(f"To save time, this rests on the latest {plural(len(counts), frequency_of(whole).noun)}.")
    counts = counts[~exceptional.reindex(counts.index, fill_value=False)].reindex(counts.index)
    exposure = None
    if total.exposure is not None:
        if breakdown.exposure is not None and _add_up(breakdown.exposure, total.exposure):
            exposure = breakdown.exposure.reindex(counts.index)
        else:
            exposure = pd.DataFrame(dict.fromkeys(counts, total.exposure)).reindex(counts.index)
            notes.append(f"The exposure is known only in total, so it moves alike for every {breakdown.grouping}.")
        if lost := int((counts.gt(0) & ~exposure.gt(0)).sum(axis=None)):
            notes.append(f"{plural(lost, 'count')} above zero had no exposure, and so were taken as missing.")
        counts = counts.where(exposure > 0)
    if len(empty := counts.columns[counts.count() == 0]):
        notes.append(f"Left out, with no count in this window: {listed(empty)}.")
    return Parts(counts.drop(columns=empty), total.exog.loc[counts.index], exposure, [*filter(None, notes)])
