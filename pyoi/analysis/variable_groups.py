"""Which variables are analysed together, against which fields, and with whose error model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyoi.analysis.config.error_models import COUPLED
from pyoi.analysis.config.settings import Settings
from pyoi.analysis.observation_set import ObservationSet
from pyoi.base import Floats, InputError, within
from pyoi.covariance.background_errors import HEIGHT_WIND, BackgroundErrors
from pyoi.covariance.hybrid import HybridErrors
from pyoi.data.background import Background, Field
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf.masks import is_sea_mask
from pyoi.data.cf.names import KINDS, at_surface
from pyoi.data.cf.vertical import SEA_SURFACE_M, levels_of
from pyoi.data.levels import COORDINATES, DEPTH, PRESSURE, VerticalCoordinate
from pyoi.data.members import Members
from pyoi.data.units import conversion
from pyoi.data.variables import UNITS, canonical_name, kind_of

#: Surface variables that also serve the analysis of height and wind.
CONVERTED = {"sea_level_pressure": "height", "u_10m": "u", "v_10m": "v"}

_NAMELESS = "value"
_NOT_ANALYSED = ("orography", "land_fraction")


@dataclass(frozen=True, eq=False)
class Ensemble:
    """What is to be blended with the static errors. What is None is yet to be chosen."""

    members: Members | None  # None if they are columns of the table
    weight: float | None
    localization_km: float | None
    is_background: bool = False  # whether the members' mean is the background


@dataclass(frozen=True, eq=False)
class Group:
    """Height and wind, or one scalar."""

    name: str
    variables: tuple[str, ...]  # of its data
    vertical: VerticalCoordinate | None
    fields: dict[str, Field]  # the gridded background, by variable
    units: str
    model: BackgroundErrors | None  # as the caller gave it
    time_scale: float | str | None = None  # in hours, or ESTIMATED
    ensemble: Ensemble | None = None

    @property
    def levels(self) -> bool:
        return self.vertical is not None

    @property
    def timed(self) -> bool:
        return self.time_scale is not None

    @property
    def is_rain(self) -> bool:
        return kind_of(self.name) == "precipitation"

    @property
    def is_of_the_sea(self) -> bool:
        return kind_of(self.name).startswith(("sea_water", "sea_surface"))

    def fields_in(self, background: Background) -> dict[str, Field]:
        """Its fields at another of the background's times."""
        found = {}
        for name, own in self.fields.items():
            field = _field(background, name, self.vertical if own.levels is not None else None)
            if field is None:
                raise InputError(
                    f"the background has no {name} for {background.time}; give it at every time"
                )
            if np.array_equal([field.grid.lat, field.grid.lon], [own.grid.lat, own.grid.lon]):
                field = replace(field, grid=own.grid)
            found[name] = field if self.coupled else _in_units(field, self.units)
        return found

    @property
    def coupled(self) -> bool:
        return self.name == COUPLED

    @property
    def title(self) -> str:
        return "height and wind" if self.coupled else self.name

    @property
    def pressure(self) -> Floats:
        """The levels of the gridded background."""
        levels = [field.pressure for field in self.fields.values() if field.pressure is not None]
        return np.unique(np.concatenate([np.empty(0), *levels]))

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(name for name in self.variables if name != "thickness" or not self.coupled)


def infer_variable(data: ObservationSet, background: Background | None) -> ObservationSet:
    """A table with no `variable` is of the background's only field."""
    if data.labels["variable"] != ("",):
        return data
    name = _NAMELESS
    if background is not None:
        found = _analysable(background)
        if len(found) > 1 and len(data):
            raise InputError(
                f"observations: there is no variable, and the background has {', '.join(found)}; "
                "add a column that says which was observed"
            )
        name = found[0] if found else name
    return replace(data, labels=data.labels | {"variable": (name,)})


def _analysable(background: Background) -> list[str]:
    """The background's fields, under pyoi's names where it has them."""
    names = {
        name: name
        for name in background.names
        if not (background.is_companion(name) or is_sea_mask(background.dataset[name]))
    }
    for kind in KINDS:
        for levels in (True, False):
            if field := background.usable(kind, levels):
                names[field.name] = kind
    return [name for name in dict.fromkeys(names.values()) if name not in _NOT_ANALYSED]


def _usable(background: Background) -> list[str]:
    names = _analysable(background)
    return [n for n in names if background.usable(n, True) or background.usable(n, False)]


def find_groups(
    table: pd.DataFrame,
    data: ObservationSet,
    background: Background | None,
    errors: Any,
    settings: Settings,
) -> list[Group]:
    """Scalars first. With nothing to analyse, every field is a group without data."""
    problem = cf.unread_time(background.dataset) if background else None
    if problem and not np.isnat(data.time).all():
        raise InputError(f"{problem}, so it cannot be compared with the observations'; correct it")
    observed = [name for name in data.names() if name]
    wanted = settings.input.variables
    for names in (observed, None):
        if names is None:
            names = _usable(background) if background else []
        names = [name for name in names if wanted is None or name in wanted]
        models = _models(errors, names)
        apart = {*models, *settings.errors, *(n for n in names if _in_metres(data, n))}
        if background and settings.prepare.convert_surface:
            names += [n for n in _converted(names, background, apart, settings) if n not in names]
        scalars = [name for name in names if not _is_coupled(name, apart)]
        specs: list[tuple[str, tuple[str, ...]]] = [(name, (name,)) for name in scalars]
        if len(scalars) < len(names):
            specs.append((COUPLED, tuple(n for n in HEIGHT_WIND if _is_coupled(n, apart))))
        groups = [_group(*spec, table, data, background, models.get(spec[0])) for spec in specs]
        if groups := [group for group in groups if group.outputs]:
            return [
                _unwrapped(replace(g, time_scale=_time_scale(g, data, settings))) for g in groups
            ]
    return []


def _converted(
    names: list[str],
    background: Background,
    apart: set[str],
    settings: Settings,
) -> list[str]:
    """The variables at levels that the surface data can be turned into."""
    wanted = settings.input.variables
    return [
        aloft
        for name, aloft in CONVERTED.items()
        if name in names and (wanted is None or aloft in wanted) and _is_coupled(aloft, apart)
        if background.usable(name, False) and (field := background.usable(aloft, True))
        if np.max(field.pressure) > 900  # type: ignore[arg-type]
    ]


def _is_coupled(name: str, apart: set[str]) -> bool:
    return name in HEIGHT_WIND and name not in apart


def _in_metres(data: ObservationSet, name: str) -> bool:
    return name in HEIGHT_WIND and bool((data.level_kind[data.are(name)] > 0).any())


def _unwrapped(group: Group) -> Group:
    """The statistics are settled for the static model, and the ensemble is then blended in."""
    if not isinstance(model := group.model, HybridErrors):
        return group
    members = None if model.members is None else Members.of(model.members)
    return replace(
        group, model=model.static, ensemble=Ensemble(members, model.weight, model.localization_km)
    )


def _time_scale(group: Group, data: ObservationSet, settings: Settings) -> float | str | None:
    """Data that have no times at all are taken as simultaneous."""
    if np.isnat(data.time[data.are(*group.variables)]).all():
        return None
    own = settings.errors.get(group.name, {}).get("time_scale_hours")
    own = group.model.time_scale_hours if group.model else own
    return own or settings.statistics.time_scale_hours


def has_time_scale(errors: Any, settings: Settings) -> bool:
    """Whether any variable is given one."""
    models = errors.values() if isinstance(errors, Mapping) else [errors]
    return bool(
        settings.statistics.time_scale_hours
        or any(getattr(model, "time_scale_hours", None) for model in models)
        or any("time_scale_hours" in entries for entries in settings.errors.values())
    )


def _models(errors: Any, observed: list[str]) -> dict[str, BackgroundErrors]:
    if errors is None:
        return {}
    if isinstance(errors, BackgroundErrors) and errors.coupled:
        return {COUPLED: errors}
    if isinstance(errors, BackgroundErrors):
        scalars = [name for name in observed if name not in HEIGHT_WIND]
        return dict.fromkeys(scalars or observed, errors)
    if not isinstance(errors, Mapping) or not all(
        isinstance(m, BackgroundErrors) for m in errors.values()
    ):
        raise InputError(
            "errors must be a ScalarErrors, a HeightWindErrors, or a dict of them by variable"
        )
    models: dict[str, BackgroundErrors] = {}
    for key, model in errors.items():
        name = canonical_name(str(key))
        if model.coupled:
            if name not in (*HEIGHT_WIND, COUPLED) or models.get(COUPLED, model) is not model:
                raise InputError(f"errors[{key!r}]: give one HeightWindErrors, under 'height'")
            name = COUPLED
        elif name == COUPLED:
            raise InputError(f"errors[{key!r}] is for one variable; give a HeightWindErrors")
        models[name] = model
    return models


def _group(
    name: str,
    variables: tuple[str, ...],
    table: pd.DataFrame,
    data: ObservationSet,
    background: Background | None,
    model: BackgroundErrors | None,
) -> Group:
    own = data.are(*variables)
    level, kinds = data.level[placed := own & (data.level_kind >= 0)], data.level_kind[placed]
    vertical = None
    if level.size and not (name in KINDS and KINDS[name].surface):
        vertical = list(COORDINATES.values())[kinds.min()]
    units = UNITS.get(name) or _stated_units(table, own, name)
    if background is None:
        return Group(name, variables, vertical, {}, units, model)
    for tried in _kinds_of_field(vertical, level) if own.any() else (PRESSURE, None):
        found = {variable: _field(background, variable, tried) for variable in variables}
        if vertical == PRESSURE and not tried:
            found = {key: f for key, f in found.items() if f and not _off_pressure(f)}
        if fields := {variable: field for variable, field in found.items() if field}:
            break
    if name == COUPLED:
        fields.pop("thickness", None)
    elif fields:
        fields[name] = _in_units(fields[name], units)
    layers = ("thickness",) if name == COUPLED and "height" in fields and tried else ()
    return Group(name, (*fields, *layers), tried, fields, units, model)


def _kinds_of_field(
    vertical: VerticalCoordinate | None, level: Floats
) -> list[VerticalCoordinate | None]:
    """Data on one pressure, or near the sea's surface, may meet a field that states no level."""
    if vertical == PRESSURE and level.min() == level.max():
        return [vertical, None]
    return [vertical, None] if vertical == DEPTH and level.min() <= SEA_SURFACE_M else [vertical]


def _field(background: Background, name: str, vertical: VerticalCoordinate | None) -> Field | None:
    if vertical is None or vertical == PRESSURE:
        return background.find(name, vertical is not None)
    return background.in_metres(name, vertical)


def _off_pressure(field: Field) -> bool:
    """Whether a field with no pressure level says that it lies somewhere else."""
    return at_surface(field.source) or bool(levels_of(field.source))


def _stated_units(table: pd.DataFrame, rows: Any, name: str) -> str:
    stated = sorted(set(table["units"][rows].unique()) - {""}) if "units" in table else []
    if len(stated) > 1 and name != COUPLED:
        raise InputError(f"observations: {name} is in {' and '.join(stated)}; convert it to one")
    return stated[0] if stated else ""


def _in_units(field: Field, units: str) -> Field:
    if not units or not field.units or units == field.units:
        return field
    with within(field.variable):
        scale, offset = conversion(field.units, units)
    return replace(field, units=units, scale=scale, offset=offset)
