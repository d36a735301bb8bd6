"""The shelf: models that a user has kept, side by side with the current one."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, count

from mspllar.analysis.inputs import Inputs
from mspllar.analysis.plan import MOST_SHELVED, Plan, ShelvedModel
from mspllar.errors import InputError
from mspllar.samples.frames import covariate_name
from mspllar.sources.calendar_terms import is_calendar_term
from mspllar.sources.catalogue import is_among
from mspllar.sources.transforms import TRANSFORMS
from mspllar.studies import Runner
from mspllar.studies.side_by_side import SideBySide, side_by_side

CURRENT = "Current"


def name_on_shelf(plan: Plan, inputs: Inputs) -> str:
    """Empty if this model has not been kept."""
    for each in plan.shelved_for(inputs.settings.data):
        if each.settings.of_fit == inputs.settings.of_fit and all(
            is_among(one, inputs.covariates) for one in each.covariates.values()
        ):
            return each.name
    return ""


def with_model(plan: Plan, model: ShelvedModel) -> tuple[ShelvedModel, ...]:
    """It is given a number if it has no name, or one that is taken."""
    taken = [each.name for each in plan.shelved_for(model.settings.data)]
    if len(taken) >= MOST_SHELVED:
        raise InputError(f"The shelf holds {MOST_SHELVED} models. Remove one under Compare.")
    names = chain([model.name], map("Model {}".format, count(1)))
    return (*plan.shelf, replace(model, name=next(name for name in names if name and name not in taken)))


def with_shelved(plan: Plan, inputs: Inputs) -> tuple[ShelvedModel, ...]:
    return with_model(plan, ShelvedModel("", inputs.settings, inputs.used))


def shelved_models(plan: Plan, inputs: Inputs) -> dict[str, Inputs]:
    kept = {
        each.name: Inputs(inputs.series, each.covariates, each.settings)
        for each in plan.shelved_for(inputs.settings.data)
    }
    return kept if name_on_shelf(plan, inputs) else kept | {CURRENT: inputs}


def _titles(compared: Mapping[str, Inputs]) -> dict[str, dict[str, str]]:
    """A covariate's name says its transform or lag, if that is not the same in all the models."""
    choices = [choice for inputs in compared.values() for choice in inputs.settings.covariates]
    keys = {inputs.covariates[key].title: key for inputs in compared.values() for key in inputs.settings.keys}

    def title(inputs: Inputs, name: str) -> str:
        choice = inputs.settings.columns[name]
        alike = [each for each in choices if each.key == choice.key]
        own = inputs.covariates[choice.key].title
        parts = [own if keys[own] == choice.key and not _is_term(own) else f"{own} ({choice.key})"]
        parts += [TRANSFORMS[choice.transform].lower()] if len({each.transform for each in alike}) > 1 else []
        return ", ".join(parts + ([f"lag {choice.lag}"] if len({each.lag for each in alike}) > 1 else []))

    return {
        model: {name: title(inputs, name) for name in inputs.settings.columns} for model, inputs in compared.items()
    }


def _is_term(title: str) -> bool:
    return covariate_name(title) != title or is_calendar_term(title)


def compare_shelved(compared: Mapping[str, Inputs], runner: Runner) -> SideBySide:
    estimators = {name: inputs.estimator(runner.memo) for name, inputs in compared.items()}
    found = side_by_side({name: inputs.model for name, inputs in compared.items()}, estimators, runner)
    return replace(found, titles=_titles(compared))
