"""The main job, with checks, feedback and error fields, beside release 0.1 on the same kernels."""

import alone
import jobs
import numpy as np
import pytest
from results import DEFAULT_SET, EARLIER, on

from pyoi._core import structs

JOBS = {
    "demo": jobs.demo,
    "gdas": jobs.gdas,
    "soundings": jobs.soundings,
    "drifting soundings": jobs.drifting,
}
SETS = [name for name in structs.instruction_sets() if name != "baseline"] or [DEFAULT_SET]


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.parametrize("build", [*SETS, EARLIER])
def test_analysis(request, figure, smoke, name, build):
    folder = request.getfixturevalue("earlier") if build == EARLIER else None
    arguments = JOBS[name](smoke)
    found = alone.analyse(arguments, SETS[-1] if folder else build, folder, 1 if folder else 3)
    assert found["used"] > 20 * len(found["rejected"])
    note = f"{found['used']:,} data used, {len(found['rejected']):,} rejected"
    if name == "demo":
        gross = arguments["observations"]["gross"].to_numpy()
        rejected = np.isin(np.arange(len(gross)), found["rejected"])
        note += f": {rejected[gross].sum()} of its {gross.sum()} gross errors"
        note += f", and {rejected[~gross].mean():.3%} of the rest"
        assert smoke or rejected[~gross].mean() < 0.0005
    figure(f"whole analysis: {name}", EARLIER if folder else on(build), min(found["seconds"]), note)


@pytest.mark.parametrize("build", ["pyoi", EARLIER])
def test_report(request, figure, build):
    """Each round is a new process, since loading Matplotlib is part of the job."""
    folder = request.getfixturevalue("earlier") if build == EARLIER else None
    runs = [alone.analyse(jobs.bob(), SETS[-1], folder, report=True) for _ in range(3)]
    note = f"{runs[0]['pictures']} pictures"
    figure("the report on Bob", build, min(run["seconds"][0] for run in runs), note)
