"""What the series of a total make of the total's verdict."""

from contextlib import suppress
from typing import NamedTuple

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.computing.by_series import by_series
from mspllar.errors import InputError
from mspllar.studies.headline import SURE, band_of
from mspllar.studies.panel_verdict import PanelEvidence
from mspllar.text import chance


class SecondOpinion(NamedTuple):
    """Each is a sentence, or empty."""

    disagreement: str = ""  # if the two verdicts point opposite ways
    doubt: str = ""  # if so, and it is the total that points to contagion: why, as a clause
    reminder: str = ""  # if the total points to contagion, and its series have no verdict yet


def _verdict_by_series(analysis: Analysis) -> PanelEvidence | None:
    with suppress(InputError):
        found: PanelEvidence | None = analysis.memo.peek(by_series(analysis).key)
        return found if found and found.converged else None
    return None


def leans_against_contagion(split: PanelEvidence) -> bool:
    """Of either kind. docs/calibration.md says how often that overturns a true one."""
    return split.converged and band_of(1 - split.table.query("~within & ~between").probability.sum()) < 0


def second_opinion(analysis: Analysis) -> SecondOpinion:
    """From the verdicts that are known. It weighs nothing."""
    each = analysis.inputs.series.grouping
    total = analysis.found[-1] if analysis.found else analysis.memo.peek(analysis.evidence_key)
    if not (each and total and total.converged) or (band := band_of(total.contagion)) == 0:
        return SecondOpinion()
    split, alone = _verdict_by_series(analysis), f"(probability {chance(total.contagion)})"
    if band < 0:
        shown = f"The total alone shows little sign of contagion {alone}, but the counts by {each} do show it."
        return SecondOpinion(shown if split and split.contagion > SURE else "")
    if split is None:
        return SecondOpinion(reminder=f"That rests on the total alone, and the counts by {each} could overturn it.")
    if not leans_against_contagion(split):
        return SecondOpinion()
    doubt = f"the counts by {each} do not bear out contagion"
    return SecondOpinion(
        f"Contagion is unproven. The total alone points to it {alone}, but the counts by {each} do not bear that out.",
        doubt,
    )
