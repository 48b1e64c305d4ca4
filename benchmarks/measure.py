"""Time and memory of one job in a fresh process:  python measure.py PACKAGE TASK ROWS N"""

import ctypes
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from contenders import FIRST, SAMPLED, Array, route


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    answer: Array


def data(rows: int, n: int) -> tuple[Array, Array, Array]:
    """Weibull lifetimes in two groups, about 30% censored."""
    rng = np.random.default_rng(1958)
    shape = (n,) if rows == 1 else (rows, n)
    group = rng.integers(2, size=shape, dtype=np.int32)
    if rows > 1:
        group[:] = np.arange(n) % 2
    life, limit = rng.weibull(1.5, shape) * (1 + 0.02 * group), rng.uniform(0, 3, shape)
    return np.minimum(life, limit), life <= limit, group


def arguments(task: str, rows: int, n: int) -> tuple[Array, ...]:
    """What a task is given. A regression has five normal covariates, which scale the times."""
    time, event, group = data(rows, n)
    if task in ("accelerated", "regression", "strata"):
        x = np.random.default_rng(1972).standard_normal((*time.shape, 5))
        return time * np.exp(x @ np.linspace(-0.3, 0.3, 5)), event, x
    if task == "incidence":
        return time, event * (1 + group)
    return (time, event, group) if task in ("logrank", "cox") else (time, event)


def _memory(field: str) -> float:
    status = Path("/proc/self/status")
    return int(status.read_text().split(field)[1].split()[0]) / 1024 if status.exists() else np.nan


def _here(job: Callable[[], Any]) -> list[float]:
    """The best of up to 15 runs in 3 seconds, and what the first adds to the peak memory."""
    if (reset := Path("/proc/self/clear_refs")).exists():
        # Hand back the memory that making the data freed, or the job would reuse it unseen.
        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
        reset.write_text("5")  # and forget the peak so far
    before, seconds, peak = _memory("VmRSS:"), [], []
    while len(seconds) < 15 and sum(seconds) < 3:
        start = time.perf_counter()
        answer = job()
        seconds.append(time.perf_counter() - start)
        peak.append(_memory("VmHWM:") - before)
    return [min(seconds), peak[0], *np.ravel(answer)]


def _simulation(replicates: int, n: int) -> Any:
    from scipy import stats

    import survbook as sb

    def estimate(sample: Any) -> dict[str, Any]:
        return {"sf": sb.kaplan_meier(sample).sf(1)}

    design = sb.Design(n, stats.expon(), stats.uniform(0, 3))
    return (
        sb.simulate(design, estimate, replicates, rng=1, progress=False).tallies.popitem()[1].mean
    )


def measure(package: str, task: str, rows: int, n: int) -> Measured:
    """Run one package on one job, in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, __file__, package, task]
        if package == "R":
            columns = (np.reshape(a, (rows * n, -1)).T for a in arguments(task, rows, n))
            np.concatenate([*columns], dtype=float).tofile(path := Path(folder) / "data")
            command = ["Rscript", str(Path(__file__).with_name("peer.R")), task, str(path)]
        printed = subprocess.check_output([*command, str(rows), str(n)], text=True)
    seconds, megabytes, *answer = map(float, printed.replace("NA", "nan").split())
    return Measured(seconds, megabytes, np.array(answer))


def main(package: str, task: str, rows: int, n: int) -> list[float]:
    warnings.simplefilter("ignore")
    if task == "simulate":
        _simulation(2000, n)
        return [*_here(lambda: _simulation(rows, n))[:1], _memory("VmHWM:")]
    run = route(package, task)
    run(*arguments(task, 1, 30))  # imports and caches are not timed
    given = arguments(task, rows, n)
    if package in SAMPLED and rows > FIRST:
        seconds, *rest = _here(lambda: run(*(column[:FIRST] for column in given)))
        return [seconds * rows / FIRST, *rest]
    return _here(lambda: run(*given))


if __name__ == "__main__":
    print(*main(sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])))
