"""The rival explanations of why counts cluster, for one series and for several.

See docs/verdict.md and docs/sectors-model.md.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from mspllar.models.switching import Specification

CONTAGION = "contagion"
CONFINED = "some_regimes_only"
WITHIN = "within"
BETWEEN = "between"


class Explanation(NamedTuple):
    """One account of the clustering, with its `prior` probability."""

    title: str
    prior: float
    claims: tuple[str, ...]  # what is true if it is
    options: dict[str, Any]  # of its model
    phrase: str = ""  # completes "the likeliest explanation is"
    story: str = ""  # with a place for the noun


_TWO = {"k_regimes": 2, "shared": ("phi",)}
OF_ONE_SERIES = {
    "nothing": Explanation(
        "Chance alone", 1 / 12, (), {}, "chance alone", "Only the covariates and the calendar matter."
    ),
    "regimes": Explanation("Regimes", 1 / 12, (), _TWO, "regimes alone", "Calm and troubled spells take turns."),
    "frailty": Explanation(
        "Hidden risk",
        1 / 12,
        (),
        {"frailty": "ar1"},
        "a hidden shared risk",
        "A risk that the covariates miss rises and falls.",
    ),
    "smooth_frailty": Explanation(
        "Smooth hidden risk",
        1 / 12,
        (),
        {"frailty": "smooth"},
        "a smooth hidden risk",
        "A risk builds and fades gradually.",
    ),
    "rich_frailty": Explanation(
        "Hidden risk in waves",
        1 / 12,
        (),
        {"frailty": "waves"},
        "a hidden risk in waves",
        "A risk cycles, or moves at two speeds.",
    ),
    "jumping_frailty": Explanation(
        "Hidden risk that jumps",
        1 / 12,
        (),
        {"frailty": "jumps"},
        "a hidden risk that jumps",
        "A risk has shifts and outliers.",
    ),
    "contagion": Explanation(
        "Steady contagion", 1 / 8, (CONTAGION,), {}, story="Past {noun} bring more, at all times alike."
    ),
    "contagion_in_both": Explanation(
        "Contagion in both regimes", 1 / 12, (CONTAGION,), _TWO, story="Past {noun} bring more, by two rules in turn."
    ),
    "contagion_in_one": Explanation(
        "Contagion in one regime only",
        1 / 12,
        (CONTAGION, CONFINED),
        _TWO,
        story="Past {noun} bring more in some spells only.",
    ),
    "frailty_and_contagion": Explanation(
        "Hidden risk and contagion",
        1 / 8,
        (CONTAGION,),
        {"frailty": "ar1"},
        "a hidden shared risk together with contagion",
        "A risk is missed, and past {noun} bring more.",
    ),
    "jumps_and_contagion": Explanation(
        "Jumps and contagion",
        1 / 12,
        (CONTAGION,),
        {"frailty": "jumps"},
        "a hidden risk that jumps, together with contagion",
        "A risk jumps, and past {noun} bring more.",
    ),
}
# They are told in five families.
FAMILY_WORDINGS = {
    "nothing": OF_ONE_SERIES["nothing"],
    "regimes": OF_ONE_SERIES["regimes"]._replace(title="Regimes alone"),
    "frailty": OF_ONE_SERIES["frailty"]._replace(title="A hidden risk alone"),
    "contagion": OF_ONE_SERIES["contagion"]._replace(
        title="Contagion, with no hidden risk",
        phrase="contagion with no hidden risk",
        story="Past {noun} bring more, steadily or by regime.",
    ),
    "frailty_and_contagion": OF_ONE_SERIES["frailty_and_contagion"]._replace(title="A hidden risk and contagion"),
}

# Every one has both hidden risks, or contagion would take their place.
OF_A_PANEL = {
    "risks_alone": Explanation("Hidden risks alone", 1 / 4, (), {}),
    "risks_with_two_speeds": Explanation("Hidden risks with two speeds", 1 / 4, (), {"two_speeds": True}),
    "within": Explanation("Hidden risks, and contagion within", 1 / 6, (WITHIN,), {}),
    "between": Explanation("Hidden risks, and contagion between", 1 / 6, (BETWEEN,), {}),
    "both": Explanation("Hidden risks, and both contagions", 1 / 6, (WITHIN, BETWEEN), {}),
}


def family_name(name: str) -> str:
    explanation = OF_ONE_SERIES[name]
    if "frailty" in explanation.options:
        return "frailty_and_contagion" if explanation.claims else "frailty"
    return "contagion" if explanation.claims else name


def specification_of(explanation: Explanation, lags: tuple[int, ...]) -> Specification:
    """As one series is weighed. Its prior, and not this, keeps contagion out of an immune regime."""
    plain = Specification(1, "negbin", lags=lags if explanation.claims else ())
    return replace(plain, **explanation.options)
