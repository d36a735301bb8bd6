"""The explanations and their families, in plain words."""

from typing import NamedTuple

from mspllar.models.explanations import EXPLANATIONS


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
FAMILY_WORDINGS = {
    "nothing": WORDINGS["nothing"],
    "regimes": WORDINGS["regimes"]._replace(title="Regimes alone"),
    "frailty": WORDINGS["frailty"]._replace(title="A hidden risk alone"),
    "contagion": Wording(
        "Contagion, with no hidden risk",
        "contagion with no hidden risk",
        "Past {noun} bring more, steadily or by regime.",
    ),
    "frailty_and_contagion": WORDINGS["frailty_and_contagion"]._replace(title="A hidden risk and contagion"),
}


def family_of(regimes: int, has_contagion: bool, has_hidden_risk: bool) -> str:
    if has_hidden_risk:
        return "frailty_and_contagion" if has_contagion else "frailty"
    return "contagion" if has_contagion else "regimes" if regimes > 1 else "nothing"


FAMILIES = {
    each.name: family_of(each.regimes, each.contagious_regimes > 0, each.frailty != "none") for each in EXPLANATIONS
}
