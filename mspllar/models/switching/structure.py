"""A specification put together from its parts, for particular covariates."""

from dataclasses import replace
from functools import lru_cache, partial
from itertools import permutations

import numpy as np
from scipy.special import gammaln

from mspllar.core import Coefficients, Flags, Floats, Form, Observations, Sizes, families, flatten, objective
from mspllar.errors import InputError
from mspllar.families import FAMILIES
from mspllar.inference.parametrisation import Parametrisation
from mspllar.memo import lazy
from mspllar.models.switching.parameters import Parameters, in_order_of, unchecked
from mspllar.models.switching.parts.drivers import DrivenTransitions
from mspllar.models.switching.parts.predictor import Predictor
from mspllar.models.switching.parts.shapes import Shapes
from mspllar.models.switching.parts.transitions import Transitions, renumbered
from mspllar.models.switching.space import Restatement, Space
from mspllar.models.switching.specification import Specification
from mspllar.sources.calendar_terms import is_season


class Structure(Parametrisation):
    def __init__(self, specification: Specification, covariates: tuple[str, ...], drivers: tuple[str, ...]) -> None:
        self.specification = specification
        self.covariates = covariates
        self.drivers = drivers if specification.k_regimes > 1 else ()
        self.sizes = Sizes(specification.k_regimes, len(specification.lags), len(covariates), len(self.drivers))
        places = self.sizes.unflatten(np.arange(self.sizes.total))  # type: ignore[arg-type]
        self.predictor = Predictor(
            places, specification.link, specification.lags, specification.feedback, specification.init, covariates
        )
        self.family = FAMILIES[specification.family]
        self.shapes = Shapes(places, self.family)
        self.transitions = DrivenTransitions(places, drivers) if self.drivers else Transitions(places)
        self.parts = (self.predictor, self.shapes, self.transitions)
        self.terms = (*self.predictor.terms, *self.shapes.terms)
        self.places = {name: place for part in self.parts for name, place in part.names().items()}
        self.remedy = self.family.if_rough
        positive = self.predictor.terms if self.predictor.identity else ()
        self.presumed = frozenset(["extra_zeros", *(each.name for each in positive)])
        super().__init__(self.places)

    def meant_by(self, name: str) -> list[str]:
        """The terms that a name in `shared` stands for: "b" is every lag, "beta" every covariate, and "seasons"
        those of `calendar_terms`.
        """
        return [
            term.name
            for term in self.terms
            if name in (term.name, term.group) or (name == "seasons" and is_season(term.name))
        ]

    @lazy
    def shared(self) -> frozenset[str]:
        for name in self.specification.shared:
            if not self.meant_by(name):
                known = ", ".join(term.name for term in self.terms)
                raise InputError(f"Cannot share {name!r}: this model's coefficients are {known}.")
        return frozenset(term for name in self.specification.shared for term in self.meant_by(name))

    @lazy
    def fixed(self) -> dict[int, float]:
        """By place, the fixed values as coefficients."""
        flat = np.ones(self.sizes.total)
        places = list[int]()
        for label, value in self.specification.fixed:
            if label not in self.names or (place := self.places[self.names[label]]) is None:
                known = ", ".join(str(name) for name, place in self.places.items() if place is not None)
                raise InputError(f"Cannot fix {label!r}: this model's parameters are {known}.")
            if self.names[label].scale == "log" and value <= 0:
                raise InputError(f"{label} must be positive.")
            if self.names[label].scale == "logit" and not 0 <= value <= 1:
                raise InputError(f"{label} is a chance, so it must lie between 0 and 1.")
            flat[place] = value
            places.append(place)
        for part in self.parts:
            part.from_reported(flat)
        return {place: float(flat[place]) for place in places}

    def space_in(self, to_users: Restatement | None) -> Space:
        return Space(self.sizes, self.parts, self.shared, self.predictor.places_by_regime, self.fixed, to_users)

    @lazy
    def space(self) -> Space:
        """In the user's units. Without fixed values it serves in the optimiser's too."""
        return self.space_in(None)

    @lazy
    def fixed_coefficients(self) -> Coefficients:
        """Those that no free parameter moves; NaN for the rest."""
        expansion = self.space.expansion
        return self.sizes.unflatten(np.where(expansion.matrix.any(axis=1), np.nan, expansion.offset))

    @lazy
    def free_labels(self) -> list[str]:
        return [str(name) for name in self.space.names]

    @lazy
    def fixed_labels(self) -> list[str]:
        """The reported parameters that are fixed, or follow from those that are."""
        settled = ~np.isnan(flatten(self.fixed_coefficients))
        derived = not np.isnan(self.fixed_coefficients.gamma).any()
        return [str(name) for name, place in self.places.items() if (derived if place is None else settled[place])]

    @lazy
    def orders(self) -> list[tuple[int, ...]]:
        """The renumberings of the regimes that leave every fixed value where it is."""
        orders = list(permutations(range(self.sizes.regimes)))
        if not self.fixed:
            return orders
        same = partial(np.allclose, flatten(self.fixed_coefficients), rtol=0, atol=1e-12, equal_nan=True)
        return [each for each in orders if same(flatten(renumbered(self.fixed_coefficients, each)))]

    def form(self, bins: int = 1) -> Form:
        transposed = self.specification.method == "transposed" and bins == 1
        family = families.FAMILIES.index(self.family.kernels)
        return Form(family, self.predictor.identity, transposed, bins, bool(self.drivers))

    def means(self, etas: Floats, exposure: Floats, shapes: Floats) -> Floats:
        """The expected counts at these predictors."""
        return self.predictor.mean(etas, exposure) * self.family.mean_share(shapes)

    def observations(
        self,
        series: Floats,
        covariates: Floats,
        covariate_means: Floats,
        drivers: Floats,
        exposure: Floats | None,
        mutable: bool = False,
    ) -> Observations:
        """`series` is one series of counts or a stack. If they are `mutable`, no two periods are taken to be alike."""
        series = np.array(series, ndmin=2, order="C")
        periods = len(covariates)
        lags = self.predictor.lags
        exposure = np.ones(periods) if exposure is None else np.array(exposure)
        seen = ~np.isnan(series[0])
        if not self.shapes.terms:
            first_of_kind = np.zeros(1, np.int64)
            kinds = np.zeros(periods, np.int64)
        elif mutable or len(series) > 1:
            first_of_kind = kinds = np.arange(periods)
        else:
            _, first_of_kind, kinds = np.unique(series[0], return_index=True, return_inverse=True)
        return Observations(
            counts=series,
            log_factorials=gammaln(series + 1),
            regressors=self.predictor.lag_transform(series, exposure),
            seen=seen,
            first_seen=int(seen.argmax()),
            kinds=kinds,
            first_of_kind=first_of_kind,
            exposure=exposure,
            log_exposure=np.log(exposure),
            covariates=np.array(covariates, order="C"),
            covariate_means=np.array(covariate_means),
            drivers=np.array(drivers, order="C"),
            lags=np.array(lags, np.int64),
            longest_lag=lags[-1] if lags else 0,
            init=self.predictor.init,
        )

    def evaluate(self, observations: Observations, flat: Floats, wanted: int, bins: int = 1) -> objective.Points:
        """The log-likelihood for a stack of flat coefficients, every one of which counts as a parameter."""
        expansion = self.space.expansion._replace(offset=np.zeros(self.sizes.total), matrix=np.eye(self.sizes.total))
        problem = objective.Problem(observations, self.form(bins), expansion)
        points = objective.new_points(flat, None, wanted)
        objective.evaluate(problem, objective.workspace_for(problem, self.sizes, wanted), points, len(flat), wanted)
        return points

    def coefficients(self, parameters: Parameters) -> Coefficients:
        """After checking that `parameters` suit this model."""
        if not isinstance(parameters, Parameters):
            raise InputError("Give the parameter values as mspllar.Parameters(d=..., a=..., b=..., gamma=...).")
        if parameters.k_regimes != self.sizes.regimes:
            raise InputError(f"The parameters have {parameters.k_regimes} regimes; the model has {self.sizes.regimes}.")
        parameters = in_order_of(self.covariates, self.drivers, parameters)
        return Coefficients(**{name: block for part in self.parts for name, block in part.blocks(parameters).items()})

    def parameters(self, coefficients: Coefficients) -> Parameters:
        fields = {name: value for part in self.parts for name, value in part.fields(coefficients).items()}
        return unchecked(self.covariates, self.drivers, **fields)

    def restated(self, smaller: Coefficients) -> Coefficients:
        """Those of a model that lacks the last covariates or drivers, in this one."""
        return self.transitions.restated(self.predictor.restated(smaller))

    def reported(self, flat: Floats) -> Floats:
        """The values of `labels`, from flat coefficients in the user's units or a stack of them."""
        return np.concatenate([part.reported(flat) for part in self.parts], axis=-1)

    @lazy
    def reported_moves(self) -> tuple[Floats, Flags]:
        """Which reported parameters each free one moves, and which are instead probabilities derived from others."""
        places = list(self.places.values())
        return self.space.expansion.matrix[[place or 0 for place in places]].T, np.equal(places, None)  # type: ignore[call-overload]

    def from_free_values(self, values: Floats) -> Floats:
        """Flat coefficients, from the reported values of the free parameters."""
        flat = self.space.expand(values)
        for part in self.parts:
            part.from_reported(flat)
        return self.with_fixed(flat)

    def with_fixed(self, flat: Floats) -> Floats:
        """Exactly at the fixed values, which a change of units leaves a hair away."""
        known = flatten(self.fixed_coefficients)
        return np.where(np.isnan(known), flat, known) if self.fixed else flat

    def is_defined(self, coefficients: Coefficients) -> Flags:
        return np.logical_and.reduce([part.is_defined(coefficients) for part in self.parts])

    def __reduce__(self) -> tuple[object, ...]:
        return structure_of, (self.specification, self.covariates, self.drivers)


@lru_cache(maxsize=128)
def structure_of(specification: Specification, covariates: tuple[str, ...], drivers: tuple[str, ...] = ()) -> Structure:
    return Structure(specification, covariates, drivers)


def narrowed(specification: Specification, covariates: tuple[str, ...], drivers: tuple[str, ...] = ()) -> Specification:
    """A specification without the shared and fixed names that it lacks, given these covariates."""
    structure = structure_of(specification, covariates, drivers)
    fixed = tuple(pair for pair in specification.fixed if pair[0] in structure.names)
    return replace(specification, shared=tuple(filter(structure.meant_by, specification.shared)), fixed=fixed)
