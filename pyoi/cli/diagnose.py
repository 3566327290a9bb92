"""`pyoi diagnose`."""

from argparse import Namespace

import pandas as pd
import tomli_w
from tqdm import tqdm

from pyoi.analysis.config.error_models import plain
from pyoi.analysis.config.settings import Settings, read_settings
from pyoi.analysis.diagnostics.diagnose import diagnose
from pyoi.analysis.diagnostics.suggested_settings import suggested_settings
from pyoi.cli import console, files
from pyoi.io.atomic import replacing

_LEGEND = """\
Eo and Ep are the errors of the observations and the background as assumed, 39 to 43 are Lorenc's
estimates of them, and new is the suggestion.
chi2 should be 1, and p is the chance of so large a miss."""
_SIZES = {
    "bias": "bias",
    "chi_squared": "chi2",
    "error": "Eo",
    "error_42": "42",
    "error_43": "43",
    "suggested_error": "new Eo",
    "background_error": "Ep",
    "background_error_39": "39",
    "background_error_41": "41",
    "suggested_background_error": "new Ep",
}
_UNCERTAINTIES = {"new Eo": "error_uncertainty", "new Ep": "background_uncertainty"}


def run(options: Namespace) -> None:
    old = read_settings(options.config)
    files.check_outputs(
        Namespace(observations=options.feedback, config=options.config), old, options.output
    )
    silent = options.quiet or None  # None leaves the bar to terminals
    with tqdm(options.feedback, disable=silent, delay=1, leave=False, unit="file") as paths:
        found = diagnose(paths, levels=options.levels, tile_km=options.tile_km)
    notes: list[str] = []
    if options.output is not None:
        settings, notes = suggested_settings(found, old)
        with replacing(options.output) as temporary:
            temporary.write_text(_toml(settings), encoding="utf-8")
        notes.append(f"Wrote {options.output}")
    console.say(options.quiet, *_blocks(found), _LEGEND, "\n".join(notes))


def _toml(settings: Settings) -> str:
    """Only the sections that differ from the defaults."""
    defaults = plain(Settings()) | {"format_version": None}
    return tomli_w.dumps({k: v for k, v in plain(settings).items() if v != defaults.get(k)})


def _blocks(found: pd.DataFrame) -> list[str]:
    return [
        (f"{platform} {variable}".strip() or "value") + "\n" + _table(rows)
        for (platform, variable), rows in found.groupby(["platform", "variable"])
    ]


def _table(rows: pd.DataFrame) -> str:
    def cells(column: str, form: str) -> pd.Series:
        return rows[column].map(lambda value: "-" if pd.isna(value) else format(value, form))

    level = cells("pressure", "g")
    layer = cells("pressure_bottom", "g") + "-" + level
    table = pd.DataFrame(
        {
            "hPa": level.where(rows["pressure_bottom"].isna(), layer),
            "count": cells("count", ","),
            "rejected": cells("rejected_share", ".1%"),
        }
        | {name: cells(column, ".3g") for column, name in _SIZES.items()}
    )
    table.insert(5, "p", cells("p_value", ".3f"))
    for name, column in _UNCERTAINTIES.items():
        table[name] += (" ±" + cells(column, ".0%")).where(rows[column].notna(), "")
    return table.to_string(index=False)
