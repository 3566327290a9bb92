"""The pages that MkDocs does not find in docs/: the README, the licence and the API reference."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[2]

#: The members that users call, by class; subclasses inherit them. The others have plain names only
#: because another module of pyoi reads them.
MEMBERS = {
    "BackgroundErrors": "covariance",
    "Cholesky": "solve inverse",
    "Curve": "background_error observation_error",
    "ErrorModel": "from_depth equivalent_depth zonal_correlation correlation_by_distance variance "
    "covariance sample scalar_errors height_wind_errors",
    "ExpectedError": "rms estimated_rms background_rms",
    "Fit": "write",
    "Interpolator": "increment error sample weights check convergence",
    "Network": "expected_error loss_from_removing gain_from_adding",
    "PentadiagonalLU": "solve",
    "PoissonSolver": "solve apply areas",
    "StructureFunction": "corr corr_background localization_distance clone default_min_rho",
    "Timing": "to_json",
    "Vertical": "__call__",
}
_PLACES = (
    "size get_lats get_lons get_elevs get_lafs get_coordinate_type get_point get_nearest_neighbour "
    "get_closest_neighbours get_neighbours get_neighbours_with_distance get_num_neighbours"
)
#: Those that are shown for this class alone. Every correlation of distance alone has those of
#: `CorrelationFamily`, and they are not repeated.
OWN_MEMBERS = {
    "CorrelationFamily": "__call__ shape validity spectrum spectrum_on_sphere to_line from_line",
    "Grid": f"{_PLACES} get_box to_points",
    "Points": f"{_PLACES} get_in_domain get_in_domain_indices subset",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {"index.md": home_page(), "licence.md": licence_page()}
    for path in paths_in(config.nav):
        if path.startswith("api/"):
            pages[path] = api_page(Path(path).stem)
    for path, text in pages.items():
        files.append(File.generated(config, path, content=text))
    return files


def paths_in(nav: Any) -> Iterator[str]:
    if isinstance(nav, str):
        yield nav
    else:
        for entry in nav.values() if isinstance(nav, dict) else nav:
            yield from paths_in(entry)


def home_page() -> str:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    return readme.replace("](docs/", "](").replace("](LICENSE)", "](licence.md)")


def licence_page() -> str:
    return f"# Licence\n\n```text\n{(ROOT / 'LICENSE').read_text(encoding='utf-8')}\n```\n"


def api_page(name: str) -> str:
    module = import_module(name)
    summary = re.split(r"(?<=\.)\s", inspect.getdoc(module) or "")[0]
    functions_first = sorted(module.__all__, key=lambda public: (public[0].isupper(), public))
    things = {public: getattr(module, public) for public in functions_first}
    entries = [entry(*item) for item in things.items() if not inspect.ismodule(item[1])]
    return "\n\n".join([f"# {name}", summary, *entries])


def entry(name: str, thing: Any) -> str:
    """A directive for mkdocstrings, which reads the docstring where the thing is defined."""
    if not callable(thing):
        return f"## `{name}`\n\nThe constant `{thing!r}`."
    members = members_of(thing) or "false"
    return (
        f"::: {thing.__module__}.{thing.__qualname__}\n"
        f"    options:\n"
        f"      members: {members}\n"
        f"      inherited_members: {members}"
    )


def members_of(thing: Any) -> list[str]:
    lists = [OWN_MEMBERS.get(thing.__name__, "")]
    lists += [MEMBERS.get(base.__name__, "") for base in getattr(thing, "__mro__", ())]
    return " ".join(lists).split()
