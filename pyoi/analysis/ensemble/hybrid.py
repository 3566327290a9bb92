"""The ensemble's share in a group's errors, and its reach, by cross-validation."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import expit

from pyoi.analysis.context import Context
from pyoi.analysis.error_statistics import scaling
from pyoi.analysis.error_statistics.estimate import rounded
from pyoi.analysis.error_statistics.scaling import Statistics
from pyoi.analysis.neighbours import scaled_places, typical_length
from pyoi.analysis.observation_set import UNUSED, ObservationSet
from pyoi.analysis.variable_groups import Group
from pyoi.base import Floats, InputError, Integers
from pyoi.covariance.encoding import Encoding
from pyoi.covariance.hybrid import HybridErrors
from pyoi.covariance.kernel_model import AMPLITUDES
from pyoi.data.sites import MEMBER_COLUMNS, numbers
from pyoi.interpolation.equations import in_unit_errors
from pyoi.interpolation.likelihood import Blocks

_WEIGHTS = (0.25, 0.5, 0.75, 0.9)
_REACHES = (2.0, 4.0, 8.0)  # the localisation, in distances at which the static correlation is 0.6
_MOST_TESTS, _GIVEN, _FEWEST_STATIONS = 1200, 32, 10
_GROSS = 6.0  # a departure beyond so many times its expected size has no say
_HELD = 4.0  # nor does a miss count for more than so many times the usual
_LEAST_WEIGHT = 0.05


def with_members(
    data: ObservationSet, group: Group, table: pd.DataFrame, what: str = "observations"
) -> ObservationSet:
    """From the table's columns, if they are there.

    Their mean stands in for a missing background.
    """
    if not group.ensemble or group.ensemble.members is not None:
        return data
    names = [name for name in MEMBER_COLUMNS if name in table]
    members = np.array([numbers(table[name], f"{what}: {name}")[data.row] for name in names]).T
    blank = [
        name
        for name, column in zip(names, members.T, strict=True)
        if len(data) and np.isnan(column).all()
    ]
    if len(names) < 2 or blank:
        found = f"the member {blank[0]} is blank" if blank else "there is no ensemble"
        raise InputError(
            f"{what}: {found}; give at least two full columns m0, m1..., or a gridded ensemble"
        )
    mean = members.mean(axis=1)
    data = replace(data, members=members).mark(
        ~np.isfinite(mean), UNUSED, "a member has no value here"
    )
    if np.isnan(data.background).all():
        return replace(data, background=mean)
    sizes = [np.nanmedian(np.abs(own)) for own in (mean, data.background) if np.isfinite(own).any()]
    if max(sizes) > 8 * min(sizes) and np.nanstd(mean) > 8 * np.nanstd(data.background):
        raise InputError(
            f"{what}: the members are about {sizes[0]:.3g} and the background {sizes[1]:.3g}; give "
            "them in one unit"
        )
    return data


def blended(
    data: ObservationSet, group: Group, chosen: Statistics, context: Context
) -> tuple[ObservationSet, Statistics]:
    """The data have their static errors, and get the hybrid ones."""
    ensemble, static = group.ensemble, chosen.model
    assert ensemble
    members: Any = ensemble.members and ensemble.members.as_in(
        group.fields if ensemble.is_background else {}
    )
    length = typical_length(data.sites(data.active), static) if data.active.any() else 250.0
    reaches = (
        [ensemble.localization_km]
        if ensemble.localization_km
        else [rounded(r * length) for r in _REACHES]
    )
    weights = _WEIGHTS if ensemble.weight is None else (ensemble.weight,)
    model, how = HybridErrors(static, members, weights[0], reaches[-1]), "as given"
    if len(weights) > 1 or len(reaches) > 1:
        test = _Test.of(data, replace(model, weight=0.5), chosen, context.settings.workers)
        weight, reach, how = _best(test, weights, reaches)
        model = replace(model, weight=weight, localization_km=reach)
    context.log.note(
        f"{group.title}: the ensemble's weight is {model.weight:g}, with a localisation of "
        f"{model.localization_km:g} km, {how}"
    )
    chosen = replace(chosen, model=model)
    return scaling.with_background_errors(data, chosen), chosen


@dataclass(frozen=True, eq=False)
class _Test:
    """Some data, each predicted from the nearest data of other stations."""

    blocks: Blocks
    kernel: Any
    points: Any  # with half the weight on the ensemble
    departure: Floats
    scale: Floats
    station: Integers
    workers: int | None

    @classmethod
    def of(
        cls, data: ObservationSet, model: HybridErrors, chosen: Statistics, workers: int | None
    ) -> "_Test | None":
        data = data.take(data.active)
        if len(data):
            spread = np.hypot(model.site_terms(data.sites()).std, data.error)
            data = data.take(
                np.abs(data.departure) < _GROSS * np.maximum(spread, data.background_error)
            )
        data = data.take(
            np.lexsort([data.departure, data.variable, data.level, data.east, data.north])
        )
        if len(np.unique(station := data.stations())) < _FEWEST_STATIONS:
            return None
        sites, tested = data.sites(), np.random.default_rng(0).permutation(len(data))[:_MOST_TESTS]
        at = scaled_places(sites, model, typical_length(sites, model))
        near = KDTree(at).query(at[tested], np.arange(min(3 * _GIVEN, len(data))) + 1)[1]
        blocks = Blocks.of(
            [
                (own[station[own] != station[i]][:_GIVEN], i[None])
                for own, i in zip(near, tested, strict=True)
            ]
        )
        sites = data.sites(blocks.rows)
        terms = model.site_terms(sites)
        kernel, points, scale = in_unit_errors(
            Encoding(model, sites, terms), sites, terms, chosen.rules
        )
        return cls(
            blocks, kernel, points, data.departure[blocks.rows], scale, station[tested], workers
        )

    def losses(self, weight: float, reach: float) -> tuple[float, float]:
        """Minus the log likelihood of the misses, at the size that suits them; and their RMS.

        In the latter each is over a size of its own that is the same in all trials.
        """
        values = self.points.values
        own = {
            name: values[name] * np.sqrt(2 * (1 - weight)) for name in AMPLITUDES if name in values
        }
        points = self.points.replace(**own, anomalies=values["anomalies"] * np.sqrt(2 * weight))
        whitened, logs = self.blocks.innovations(
            self.kernel.replace(localization=reach),
            points,
            self.departure,
            self.scale,
            self.workers,
        )
        misses = (
            whitened * np.exp(logs) / np.broadcast_to(self.scale, len(points))[self.blocks.counted]
        )
        loss = logs.mean() + np.log(_size(whitened))
        return float(loss) * len(np.unique(self.station)), _size(misses)


def _size(values: Floats) -> float:
    squares = values**2
    return float(np.sqrt(np.minimum(squares, _HELD**2 * squares.mean()).mean())) or 1e-100


def _best(
    test: _Test | None, weights: tuple[float, ...], reaches: list[float]
) -> tuple[float, float, str]:
    """The mean of the trials, each weighed by how well it predicted the left-out stations.

    That follows the best where the evidence is clear, and is steadier where it is not.
    Before any evidence, no weight at all is as likely as all the other trials together.
    """
    given = len(weights) == 1
    if test is None:
        return weights[0] * given, reaches[0], "since the stations are too few to test it"
    trials = np.array(list(product(weights, reaches)))
    losses, (static_loss, static_miss) = (
        np.array([test.losses(*pair)[0] for pair in trials]),
        test.losses(0.0, reaches[0]),
    )
    odds = np.exp(losses.min() - losses)
    reach = rounded(np.exp(np.average(np.log(trials[:, 1]), weights=odds)))
    weight = float(np.average(trials[:, 0], weights=odds))
    if not given:
        weight = round(weight * float(expit(static_loss - losses.min() + np.log(odds.mean()))), 2)
    miss = test.losses(weight, reach)[1]
    if not given and (weight < _LEAST_WEIGHT or miss > static_miss):
        return 0.0, reach, "since it did not predict left-out stations better"
    return (
        weights[0] if given else weight,
        reach,
        f"by cross-validation, in which the misses changed by {miss / static_miss - 1:+.0%}",
    )
