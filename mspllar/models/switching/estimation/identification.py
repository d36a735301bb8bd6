"""Reasons to refuse a fit before it starts."""

import numpy as np

from mspllar.errors import InputError
from mspllar.models.switching.estimation.objective import Objective
from mspllar.models.switching.model import SwitchingModel
from mspllar.samples.dataset import Dataset

OBSERVATIONS_PER_PARAMETER = 3


def check_estimable(model: SwitchingModel) -> None:
    """Raise InputError, with the reason, if the data cannot determine the model's parameters."""
    data = model.data
    specification = model.specification
    k_params = model.k_params
    structure = model._structure
    counts = data.observed
    needed = OBSERVATIONS_PER_PARAMETER * k_params
    if len(counts) < needed:
        raise InputError(
            f"Too few observations: {len(counts)}, where a model with {k_params} parameters needs at least "
            f"{needed}. Use fewer regimes or covariates, or a longer series."
        )
    if counts.max() == 0:
        raise InputError("All the counts are zero, so there is no rate to estimate.")
    if counts.min() == counts.max() and k_params > 1 and data.exposure is None:
        raise InputError(f"The series is constant (always {counts[0]:g}), so there is no variation to explain.")
    if specification.lags and specification.lags[-1] >= len(data.counts) - 1:
        raise InputError(f"A lag of {specification.lags[-1]} is too long for {len(data.counts)} periods.")
    names = data.exog_names
    if specification.feedback and specification.k_regimes == 1 and not (specification.lags or names):
        raise InputError(
            "With one regime, no lags and no covariates, feedback has nothing to carry forward. "
            "Add a lag or turn feedback off."
        )
    if specification.k_regimes > 1 and len(structure.shared) == len(structure.terms):
        raise InputError("With every coefficient shared the regimes would not differ. Share fewer, or use one regime.")
    if specification.fixed:
        _check_fixed(model.with_options(frailty="none"))
    for group in filter(None, (names, structure.drivers)):
        _check_covariates(data, group)


def _check_fixed(model: SwitchingModel) -> None:
    objective = Objective(model)
    typical = objective.parameters(objective.space.interior)
    model._checked(typical)
    if typical.tvtp is None and typical.delta.min() < 1e-12:
        raise InputError(
            f"With these chances regime {typical.delta.argmin() + 1} would never hold, since the chain starts from its "
            "long-run distribution. Fix a small chance, such as 0.0001, in place of zero."
        )


def _check_covariates(data: Dataset, names: tuple[str, ...]) -> None:
    values = data.columns(names)[~np.isnan(data.counts)]
    for name, column in zip(names, values.T, strict=True):
        if np.ptp(column) <= 1e-13 * abs(column).max():
            raise InputError(
                f"The covariate {name!r} is constant in this sample, so its effect cannot be told from the "
                "level. Remove it."
            )
    values = values / abs(values).max(axis=0)
    standard = (values - values.mean(axis=0)) / values.std(axis=0)
    _, sizes, directions = np.linalg.svd(standard, full_matrices=False)
    if sizes[-1] < 1e-7 * sizes[0]:
        involved = [repr(name) for name, part in zip(names, directions[-1], strict=True) if abs(part) > 1e-4]
        raise InputError(
            f"The covariates {' and '.join(involved)} are identical or collinear, so their effects cannot be "
            "told apart. Remove one."
        )
