"""What each release was run on to make the files here:  python study.py FOLDER

Run it once, with a new release installed. Never make the files of an older release again. Version
0.1 is commit e1d921f, and 0.2 is 48b614d. The notebook is kept without its outputs and its folder.
"""

import pickle
import subprocess
import sys
from pathlib import Path

from scipy import stats

import survbook as sb

DESIGNS = {n: sb.Design(n, stats.weibull_min(2), stats.uniform(0, 2)) for n in (5, 8)}
SETTINGS = {"replicates": 60, "rng": 7, "batch_size": 10}
DATA = Path(__file__).with_name("remission.csv")


def halfway(sample):
    return {"S(1/2)": sb.kaplan_meier(sample).sf(0.5)}


def interrupted(path):
    """Leave a checkpoint in the middle of the second design."""
    calls = iter(range(9))

    def statistic(sample):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return halfway(sample)

    try:
        sb.simulate(DESIGNS, statistic, checkpoint=path, **SETTINGS)
    except KeyboardInterrupt:
        return


def results():
    """One of each kind of result, after it has cached what it can."""
    trial = sb.datasets.aml()
    found = {"sample": trial, "curve": sb.kaplan_meier(trial), "fit": sb.fit(trial, "weibull")}
    found["interval"] = found["curve"].confidence_interval(20, "beta-product")
    if hasattr(sb, "hazard_ratio"):
        found["limits"] = found["fit"].quantile_interval(0.1)
        found["inspections"] = sb.datasets.cracks()
        found["mean"] = sb.restricted_mean_difference(trial, 40)
        found["ratio"], found["time ratio"] = sb.hazard_ratio(trial), sb.time_ratio(trial)
        found["wald ratio"] = sb.hazard_ratio(trial, method="wald")
        found["difference"] = sb.survival_difference(trial, 20)
    return found


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    subprocess.run([sys.executable, "-m", "survbook", "report", DATA, "-o", folder], check=True)
    interrupted(folder / "checkpoint.json")
    (folder / "results.pickle").write_bytes(pickle.dumps(results()))
