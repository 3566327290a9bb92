"""Recognise fields: by CF standard name first, then by the names that models give them."""

import re
from collections.abc import Collection, Iterator

import xarray as xr

from pyoi.data import variables
from pyoi.data.cf import masks, vertical
from pyoi.data.cf.coordinates import text
from pyoi.data.evidence import Basis, Claim, decide
from pyoi.data.levels import DEPTH

#: The variables that are converted to pyoi's unit, and have a CF name by which to find them.
KINDS = {
    name: kind
    for name, kind in variables.VARIABLES.items()
    if kind.standard_names and not kind.keeps_unit
}
UNITS = variables.UNITS | {name: KINDS[name].unit for name in variables.TERRAIN}
WINDS = ("u", "v", "u_10m", "v_10m")
STATED = "pyoi_taken_as"  # the attribute that carries the user's word on what a field is

_TWINS = variables.AT_SURFACE | {low: high for high, low in variables.AT_SURFACE.items()}
_STATISTIC = re.compile(r":\s*(max|min|sum|range|variance|standard_dev|mid_range|root_mean)\w*")
_NOT_AIR = re.compile(
    r"\b(sea (water|surface|ice)|ocean|water|potential|virtual|soil|skin|ice|momentum|current|"
    r"bathymetry|thickness|maximum|minimum|tendency)\b"
)
_OF_THREDDS = re.compile(r"_height_above_ground$")
_OF_OCEAN_MODELS = {
    "sea_water_temperature": r"t|temp(erature)?|theta|(big)?thetao|votemper|pottmp|t_[am]n|"
    r"sea_water_(potential_|conservative_)?temperature",
    "sea_water_salinity": r"s|so|vosaline|s_[am]n",
}
_HEIGHTS = ("altitude", "height_above_mean_sea_level", "height_above_reference_ellipsoid")


def _words(array: xr.DataArray, attribute: str) -> str:
    return re.sub(r"[_-]", " ", text(array, attribute))


def is_named(array: xr.DataArray, variable: str) -> bool:
    """Whether the array bears the variable's name, or a usual one."""
    name = str(array.name).lower()
    return name in KINDS[variable].names.split() or variables.canonical_name(name) == variable


def at_surface(array: xr.DataArray) -> bool:
    """Whether the array's labels put it at the surface, whatever scalar level came with it."""
    return any(
        is_named(array, variable)
        or _words(array, "long_name") in kind.long_names
        or (not kind.metres and text(array, "standard_name") in kind.standard_names.split())
        for variable, kind in KINDS.items()
        if kind.surface
    )


def may_be_known(array: xr.DataArray) -> bool:
    """Whether the array has any claim to be a variable that pyoi has a name for."""
    return any(claim(array, variable, False) for variable in KINDS)


def is_wanted(array: xr.DataArray, observed: Collection[str]) -> bool:
    """Whether an analysis of the observed variables may need the array."""
    called = any(likeness(array, name) for name in observed)
    return called or may_be_known(array) or masks.is_sea_mask(array)


def likeness(array: xr.DataArray, variable: str) -> int:
    """How surely the array is a variable that is not among KINDS; 0 if it is not."""
    name, standard = str(array.name), text(array, "standard_name")
    if STATED in array.attrs and name != variable:
        return 6 * (array.attrs[STATED] == variable)
    plain = not _STATISTIC.search(text(array, "cell_methods"))
    # Amounts of rain differ by their period, so only the sea's variables go by other names.
    meant, own = variables.kind_of(variable), kind_of(array) if plain else ""
    signs = [
        (5, name == variable),
        (4, name.casefold() == variable.casefold()),
        (3, plain and standard == variable.lower()),
        (2, own == meant and own.startswith("sea_")),
        (2, plain and _is_ocean_field(array, meant)),
        (1, (own, meant) == ("sea_surface_temperature", "sea_water_temperature")),
    ]
    return max((rank for rank, holds in signs if holds), default=0)


def _is_ocean_field(array: xr.DataArray, variable: str) -> bool:
    """By a name that says what it is only beside an axis of depth."""
    words = text(array, "standard_name") or str(array.name).lower()
    if not re.fullmatch(_OF_OCEAN_MODELS.get(variable, "$^"), words):
        return False
    found = vertical.in_metres(array)
    return bool(found and found[1] == DEPTH and array[found[0].name].ndim)


def kind_of(array: xr.DataArray) -> str:
    """The entry of the table of variables that the standard name gives, or else the name."""
    standard = text(array, "standard_name").replace("_foundation", "")
    return variables.kind_of(standard or str(array.name))


def best_matches(arrays: list[xr.DataArray], variable: str, levels: bool) -> list[xr.DataArray]:
    """The arrays with the strongest claim to be the variable; more than one is a tie."""
    ranks = [_rank(array, variable, levels) for array in arrays]
    best = max(filter(None, ranks), default=None)
    return [array for array, rank in zip(arrays, ranks, strict=True) if rank and rank == best]


def _rank(array: xr.DataArray, variable: str, levels: bool) -> tuple[bool, ...] | None:
    """What decides between several arrays that are the variable, weightiest first."""
    if (found := claim(array, variable, levels)) is None:
        return None
    kind, named = KINDS[variable], is_named(array, variable)
    standard = text(array, "standard_name")
    return (
        found.basis == Basis.OPTION,
        not grid_relative(array),
        found.basis == Basis.METADATA or (named and kind.metres is not None),
        named,
        _words(array, "long_name") in kind.long_names,
        variable in _TWINS and is_named(array, _TWINS[variable]),
        standard == "geopotential_height",  # geopotential beside it says the same
        "mean" not in text(array, "cell_methods"),
    )


def claim(array: xr.DataArray, variable: str, levels: bool) -> Claim | None:
    """Why the array is the variable, or None if the evidence does not say that it is."""
    if STATED in array.attrs:
        meant = array.attrs[STATED]
        fits = meant == variable or (not levels and meant == _TWINS.get(variable))
        return Claim(variable, Basis.OPTION, "by --field") if fits else None
    support = list(_support(array, variable, levels))
    if not support or objection(array, variable, levels):
        return None
    return decide(str(array.name), support, f"give --field {array.name}=VARIABLE")


def _support(array: xr.DataArray, variable: str, levels: bool) -> Iterator[Claim]:
    kind, standard = KINDS[variable], text(array, "standard_name")
    if standard.startswith("geopotential") and text(array, "GRIB_typeOfLevel") == "surface":
        if variable == "orography":  # ERA5 calls this z too
            yield Claim(variable, Basis.METADATA, "as the geopotential of the surface")
        return
    named = is_named(array, variable) or (levels and (array.name, variable) == ("H", "height"))
    described = _words(array, "long_name") in kind.long_names
    general = not levels and variable in _TWINS and _is_called(array, _TWINS[variable])
    by_standard = standard in kind.standard_names.split()
    if not (named or described or general or by_standard):
        return
    if kind.metres and not (named or described):
        # A standard name alone does not tell a wind at 10 m from one aloft.
        if any(level.index_of(kind.metres) is not None for level in vertical.levels_of(array)):
            yield Claim(variable, Basis.METADATA, f"by its height of {kind.metres:g} m")
        elif variable in WINDS:
            return
    if variable in WINDS and not kind.metres and not (named or described or by_standard):
        return
    if by_standard:
        why = array.attrs.get("pyoi_why") or f"by its standard name {standard}"
        yield Claim(variable, Basis.METADATA, str(why))
    if described:
        yield Claim(variable, Basis.SHORT_NAME, "by its long name")
    if named or general:
        yield Claim(variable, Basis.SHORT_NAME, "by its name")


def _is_called(array: xr.DataArray, variable: str) -> bool:
    stem = _OF_THREDDS.sub("", str(array.name).lower())
    usual = KINDS[variable].names.split()
    return (
        is_named(array, variable)
        or variables.canonical_name(stem) == variable
        or stem.replace("-", "_") in usual
        or _words(array, "long_name") in KINDS[variable].long_names
    )


def objection(array: xr.DataArray, variable: str, levels: bool) -> str | None:
    """What the file declares that rules the variable out, whatever the array is called."""
    kind, standard = KINDS[variable], text(array, "standard_name")
    confirmed = standard in kind.standard_names.split()
    # MERRA-2 and others fill in the standard name with words of their own.
    loose = _words(array, "standard_name") in kind.long_names or standard == variable
    loose |= variable == "orography" and (standard in _HEIGHTS or standard.startswith("geopot"))
    if standard and not (confirmed or loose):
        return f"its standard name is {standard}"
    if statistic := _STATISTIC.search(text(array, "cell_methods")):
        return f"its cell method is {statistic[0].strip(': ')}"
    if variable == "land_fraction" and not confirmed and masks.is_sea_mask(array):
        return "it marks the sea, and not the land"
    of_air = variable in _TWINS or variable == "height"
    if of_air and not confirmed and _NOT_AIR.search(_words(array, "long_name")):
        return f"its long name is {array.attrs['long_name']!r}"
    return None if levels or not of_air else _wrong_level(array, variable)


def _wrong_level(array: xr.DataArray, variable: str) -> str | None:
    metres = KINDS[variable].metres
    found = vertical.levels_of(array)
    if not metres:
        off = [level for level in found if level.kind == "depth" and array[level.name].ndim]
        return f"it is at {off[0]}" if off else None
    if not found or any(level.index_of(metres) is not None for level in found):
        return None
    if is_named(array, variable) and not any(array[level.name].ndim for level in found):
        # A Dataset gives each scalar coordinate to all its fields, so t2m may bear the wind's.
        listed = str(array.encoding.get("coordinates", "")).split()
        found = [
            level
            for level in found
            if level.name in listed and (level.kind != "height" or level.values[0] > 10)
        ]
    return f"it is at {found[0]}" if found else None


def grid_relative(array: xr.DataArray) -> bool:
    """Whether a wind is marked as blowing along the grid's axes, not east and north."""
    words = " ".join(text(array, key) for key in ("long_name", "description", "comment"))
    return bool(
        re.fullmatch(r"[xy]_wind|grid_\w+_wind", text(array, "standard_name"))
        or "1" in (text(array, "GRIB_uvRelativeToGrid"), text(array, "uvRelativeToGrid"))
        or re.search(r"grid[ _-]relative|relative to (the )?(model )?grid", words)
        or ("MemoryOrder" in array.attrs and "earth" not in words)  # WRF's own output
    )
