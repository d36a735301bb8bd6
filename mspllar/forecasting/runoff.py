"""From a forecast of the rate to the live loans of a book, each of which can default only once."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.errors import InputError
from mspllar.forecasting.forecast import Forecast
from mspllar.forecasting.losses import Amounts, of_loans
from mspllar.memo import Memo, lazy
from mspllar.samples.dataset import Dataset
from mspllar.sources.book import Book, ordinals
from mspllar.text import listed

_MOST_COUNTS = 8_000_000  # over the paths, periods and groups
_STREAM = 2  # beside the seed


class Runoff:
    """The loans that are live as the sample ends, period by period, as they mature or are repaid.

    With `new_lending`, the book keeps its size, groups and ages. Tables have a row for each period ahead, and a column
    for each group.
    """

    def __init__(self, book: Book, data: Dataset, ahead: pd.Index, new_lending: bool = False) -> None:
        if data.at_risk is None or data.index.dtype != book.counts.index.dtype or data.index[-1] not in book.counts:
            raise InputError("A book needs a model of its own counts, with its loans at risk as the exposure.")
        if not {*data.series} <= {*book.groups}:
            raise InputError(f"The series of the panel must be groups of the book: {listed(book.groups)}.")
        self.book = book
        self.new_lending = new_lending
        self._data = data
        self._ahead = ahead
        self.groups = data.series or book.groups
        now = ordinals(data.index)[-1]
        live = book.live(now)
        live = live[live["group"].isin(map(book.groups.index, self.groups))]
        ages = (now - live["origin"]).clip(upper=book.band_starts[-1])
        periods_left = (live["due"] - now).fillna(np.inf).clip(upper=len(ahead))
        kinds = live.groupby([live["group"].astype(int), ages, periods_left], sort=False)
        self._kind_of = kinds.ngroup().to_numpy()
        sizes = kinds["size"].sum()
        group, age, left = (sizes.index.get_level_values(level).to_numpy()[:, None] for level in range(3))
        steps = np.arange(1, len(ahead) + 1)
        bands = np.searchsorted(book.band_starts, age + (0 * steps if new_lending else steps), "right") - 1
        # A loan is still at risk in the period in which it is repaid.
        staying = np.cumprod(1 - book.repayment[bands], axis=1)
        present = np.ones(bands.shape) if new_lending else np.insert(staying[:, :-1], 0, 1, axis=1) * (steps <= left)
        self._weights = present * book.relative_risks[group, bands]
        self._members = group == [book.groups.index(name) for name in self.groups]
        self._amounts = _known_amounts(live)
        stakes = np.bincount(self._kind_of, self._amounts, len(sizes)).astype(float)
        self.live = pd.Series(sizes.to_numpy() @ self._members, self.groups)
        self.loans = self._by_group(present, sizes.to_numpy())
        self.exposure = self._by_group(self._weights, sizes.to_numpy())
        self.at_stake = self._by_group(present, stakes)
        self.mean_amount = (self._by_group(self._weights, stakes) / self.exposure).fillna(0)

    def _by_group(self, by_kind: Floats, sizes: Floats) -> pd.DataFrame:
        return pd.DataFrame((by_kind.T * sizes) @ self._members, self._ahead, list(self.groups))

    @lazy
    def _model_exposure(self) -> pd.DataFrame:
        """Ours in the model's unit, with a column for each of its series."""
        data = self._data
        past = self.book.at_risk_by_group.reindex(data.index)[list(self.groups)]
        ahead = self.exposure
        if not data.series:
            past = past.sum(axis=1).to_frame()
            ahead = ahead.sum(axis=1).to_frame()
        units = (np.asarray(data.at_risk).reshape(past.shape) / past.where(past > 0)).ffill().iloc[-1].fillna(1)
        return ahead * units

    def forecast(self, predictive: Callable[..., Forecast], seed: int) -> Forecast:
        """The model runs on a book of constant size, and so forecasts the rate. Its events are then thinned."""
        size = np.maximum(self._model_exposure.max(), self._data.sizes[-1])
        constant = pd.DataFrame(dict(size), self._ahead)
        paths = max(min(20_000, _MOST_COUNTS // self.loans.size), 100)
        exposure = constant if self._data.series else constant.iloc[:, 0]
        rates = predictive(exposure=exposure, paths=paths)
        kept = (self._model_exposure / size).to_numpy()
        independent = Memo()

        def without_contagion(part: slice, known: bool) -> Floats:
            every = independent.get(known, lambda: self._defaults(rates.without_contagion(known), kept, seed))
            return every[..., part].sum(axis=-1)

        def of(part: slice) -> Forecast:
            own = defaults[..., part].sum(axis=-1)
            return replace(
                rates,
                mean=pd.Series(own.mean(axis=0), rates.mean.index, name="mean"),
                plug_in=rates.plug_in * np.nan,
                paths=own,
                exposure=self.loans.iloc[:, part].sum(axis=1),
                series={},
                _independent_paths=partial(without_contagion, part),
            )

        defaults = self._defaults(rates, kept, seed)
        return replace(of(slice(None)), series={name: of(slice(k, k + 1)) for k, name in enumerate(self.groups)})

    def _defaults(self, rates: Forecast, kept: Floats, seed: int) -> Floats:
        """Paths x periods x groups. An event counts if it falls on a loan that is still there."""
        generator = np.random.default_rng((seed, _STREAM))
        events = np.dstack([each.paths for each in (rates.series or {"": rates}).values()]).astype(np.int64)
        defaults = np.zeros((len(events), *self.loans.shape))
        surviving = np.ones(defaults[:, 0].shape)
        left = self.live.to_numpy() * surviving
        for step, (loans, exposure) in enumerate(zip(self.loans.to_numpy(), self.exposure.to_numpy(), strict=True)):
            hits = generator.binomial(events[:, step], kept[step])
            if not rates.series:
                hits = generator.multinomial(hits[:, 0], exposure / (exposure.sum() or 1))
            defaults[:, step] = np.minimum(
                generator.binomial(hits, surviving), np.minimum(left, np.ceil(surviving * loans))
            )
            if not self.new_lending:
                left -= defaults[:, step]
                surviving = (surviving - defaults[:, step] / np.maximum(loans, 1)).clip(0)
        return defaults

    def at_risk(self, group: str, forecast: Forecast) -> Floats:
        """Paths x periods: the group's loans that have not yet gone, along the paths of its own `forecast`."""
        loans = self.loans[group].to_numpy()
        gone = np.zeros(forecast.paths.shape) if self.new_lending else forecast.paths / np.maximum(loans, 1)
        return np.asarray(loans * (1 - (gone.cumsum(axis=1) - gone)).clip(0))

    def amounts(self, forecast: Forecast) -> dict[str, Amounts]:
        """By group: the live loans' amounts, each as likely as it is to default over the periods of `forecast`."""
        found = dict[str, Amounts]()
        for k, (name, own) in enumerate(forecast.series.items()):
            rate = (own.mean / self.exposure[name].where(self.exposure[name] > 0)).reindex(self._ahead).fillna(0)
            chances = (self._weights @ rate.to_numpy() * self._members[:, k])[self._kind_of]
            found[name] = of_loans(self._amounts[chances > 0], chances[chances > 0], self.new_lending)
        return found


def _known_amounts(live: pd.DataFrame) -> Floats:
    """A loan whose amount is unknown gets the mean of its group."""
    amounts = live["amount"].where(live["amount"] > 0)
    return np.asarray(amounts.fillna(amounts.groupby(live["group"]).transform("mean")).fillna(amounts.mean()).fillna(0))
