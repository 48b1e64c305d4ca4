"""``make benchmark``: survbook beside its peers, and how it scales. Prints Markdown tables.

Given words, as in ``python run.py Cox scaling``, it runs only the parts whose titles hold one.
"""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from contenders import COLUMNS, PACKAGES, Array, route
from measure import arguments, data, measure

import survbook as sb

#: Each job: task, samples and subjects.
JOBS = {
    "Kaplan-Meier with Greenwood errors, n = 1,000,000": ("curve", 1, 10**6),
    "Two-group log-rank, n = 1,000,000": ("logrank", 1, 10**6),
    "Weibull fit, n = 100,000": ("weibull", 1, 10**5),
    "2,000 Kaplan-Meier curves of n = 30": ("curve", 2000, 30),
    "500 Weibull fits of n = 30": ("weibull", 500, 30),
    "20 likelihood ratio intervals for B10, n = 10": ("b10", 20, 10),
    "Hazard ratio, n = 1,000,000": ("cox", 1, 10**6),
    "2,000 hazard ratios of 10 + 10": ("cox", 2000, 20),
    "Weibull regression, five covariates, n = 100,000": ("accelerated", 1, 10**5),
    "2,000 Weibull regressions of n = 30": ("accelerated", 2000, 30),
    "Cox regression, five covariates, n = 1,000,000": ("regression", 1, 10**6),
    "2,000 Cox regressions of n = 30": ("regression", 2000, 30),
    "Cumulative incidence, n = 1,000,000": ("incidence", 1, 10**6),
}
#: The smaller size at which each task's growth is measured. The larger is ten times that.
GROWTH = {
    "Kaplan-Meier": ("curve", 10**6),
    "Log-rank": ("logrank", 10**6),
    "Weibull fit": ("weibull", 10**6),
    "Weibull regression": ("accelerated", 10**5),
    "Cox regression": ("regression", 10**5),
    "Cox regression in strata of 100": ("strata", 10**5),
    "Cumulative incidence": ("incidence", 10**5),
}


def wanted(title: str) -> bool:
    return len(sys.argv) == 1 or any(word.lower() in title.lower() for word in sys.argv[1:])


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def head(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def has_r() -> bool:
    probe = ["Rscript", "-e", "library(survival); library(cmprsk)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def disputed(own: Array, theirs: Array, rows: int) -> tuple[float, Array]:
    """The largest difference where two packages agree, and the samples where they do not."""
    own = own.reshape(rows, -1)
    theirs = theirs.reshape(-1, own.shape[1])
    own = own[: len(theirs)]
    with np.errstate(invalid="ignore"):
        gaps = abs(theirs - own) / np.maximum(abs(own), 1)
    # A curve's error at 0 and an infinite ratio are undefined, and packages differ there.
    gaps = np.where(np.isfinite(own), gaps, 0).max(axis=1)
    close = gaps < 1e-3  # the peers' optimisers stop at about 1e-4
    return gaps.max(where=close, initial=0), np.flatnonzero(~close)


def upheld(task: str, rows: int, n: int, own: Array, samples: Array) -> bool:
    """Whether surpyval sides with us on the few samples of a batch where a peer went astray."""
    if not len(samples):
        return True
    if rows == 1 or len(samples) > 5 or not (referee := route("surpyval", task)):
        return False
    theirs = np.ravel(referee(*(column[samples] for column in arguments(task, rows, n))))
    return not len(disputed(own.reshape(rows, -1)[samples], theirs, len(samples))[1])


def against_peers() -> bool:
    """Print the comparison, and return whether every answer agreed."""
    packages, agreed, summary = PACKAGES | ({"R": "R"} if has_r() else {}), True, []
    for job, (task, rows, n) in JOBS.items():
        if not wanted(job):
            continue
        head(job, "package", "ms", "time ratio", "added MB", "memory ratio", "largest difference")
        able = [name for name in packages if route(name, task) or (name == "R" and task != "b10")]
        results = {name: measure(name, task, rows, n) for name in able}
        # A slow spell of the machine must not decide the ratio, so the two rivals take turns.
        rival = min(set(able) - {"survbook"}, key=lambda name: results[name].seconds)
        for name in ["survbook", rival] * 2:
            again = measure(name, task, rows, n)
            results[name] = min(results[name], again, key=lambda r: r.seconds)
        ours = results["survbook"]
        for name, (seconds, megabytes, answer) in sorted(results.items(), key=lambda r: r[1][0]):
            gap, astray = disputed(ours.answer, answer, rows)
            agreed &= upheld(task, rows, n, ours.answer, astray)
            memory = max(megabytes, 1) / max(ours.megabytes, 1)
            ratio = f"{seconds / ours.seconds:,.1f}"
            row(
                packages[name],
                f"{1000 * seconds:,.1f}",
                ratio,
                f"{megabytes:.0f}",
                f"{memory:.1f}",
                f"{gap:.0e}" + (f", but differs in {len(astray)} samples" if len(astray) else ""),
            )
        speed = results[rival].seconds / ours.seconds
        summary.append((job, packages[rival], f"{speed:,.1f}"))
    if summary:
        head("Against the fastest peer", "work", "fastest peer", "times as fast")
    for line in summary:
        row(*line)
    return agreed


def best_of(runs: int, *jobs: Callable[[], Any]) -> list[float]:
    """The least time of each job, taking turns so that a slow spell hits them alike."""
    seconds = np.empty((runs, len(jobs)))
    for turn, index in np.ndindex(seconds.shape):
        start = time.perf_counter()
        jobs[index]()
        seconds[turn, index] = time.perf_counter() - start
    return list(seconds.min(axis=0))


def scaling() -> None:
    head("Scaling", "comparison", "measured", "ratio")

    def compare(what: str, small: float, large: float, unit: str) -> None:
        row(what, f"{large:,.1f} / {small:,.1f} {unit}", f"{large / small:.2f}")

    for name, (task, n) in GROWTH.items():
        small, large = (measure("survbook", task, 1, size) for size in (n, 10 * n))
        sizes = f"{name}, n = {10 * n:,} / {n:,}"
        compare(f"{sizes}: time", 1e3 * small.seconds, 1e3 * large.seconds, "ms")
        compare(f"{sizes}: memory", small.megabytes, large.megabytes, "MB")
    few, many = (measure("survbook", "simulate", replicates, 10) for replicates in (10**5, 10**7))
    compare(
        "`simulate`, 10⁷ / 10⁵ replicates: process memory",
        few.megabytes,
        many.megabytes,
        "MB",
    )

    batch = sb.Sample(*data(2000, 10)[:2])
    fit, limits = best_of(15, lambda: sb.fit(batch), lambda: sb.fit(batch).quantile_interval(0.1))
    compare("Fit and adjusted B10 / fit, 2,000 samples of 10", 1e3 * fit, 1e3 * limits, "ms")

    times, event, x = arguments("regression", 1, 30)
    trial = sb.Sample(times, event, covariates=dict(zip(COLUMNS, x.T, strict=True)))
    fit, limits = best_of(
        7, lambda: sb.cox(trial, COLUMNS), lambda: sb.cox(trial, COLUMNS).coefficient_interval("x1")
    )
    compare("Cox fit and calibrated interval / fit, n = 30", 1e3 * fit, 1e3 * limits, "ms")

    def importing(name: str) -> Callable[[], Any]:
        return lambda: subprocess.check_call([sys.executable, "-c", f"import {name}"])

    numpy, ours = best_of(20, importing("numpy"), importing("survbook; survbook.Sample"))
    compare("`import survbook` and its `Sample` / `import numpy`", 1e3 * numpy, 1e3 * ours, "ms")

    times, event, group = data(1, 10**6)
    start = np.datetime64("2020-01-01") + np.arange(len(times)) % 365
    files = {
        "time, 0/1, group": {
            "time": times.round(4),
            "event": event + 0,
            "arm": np.where(group, "A", "B"),
        },
        "two dates, 0/1": {
            "start": start,
            "end": start + (400 * times).astype(int),
            "event": event + 0,
        },
        "times marked +": {
            "time": np.char.add(times.round(4).astype(str), np.where(event, "", "+"))
        },
    }
    for name, columns in files.items():
        with tempfile.TemporaryDirectory() as folder:
            pd.DataFrame(columns).to_csv(path := os.path.join(folder, "large.csv"), index=False)
            pandas, ours = best_of(5, partial(pd.read_csv, path), partial(sb.read_sample, path))
        compare(f"`read_sample` / `read_csv`, 10⁶ rows: {name}", 1e3 * pandas, 1e3 * ours, "ms")
    with tempfile.TemporaryDirectory() as folder:
        rows = pd.DataFrame(files["time, 0/1, group"]).head(50_000)
        rows.to_excel(path := os.path.join(folder, "large.xlsx"), index=False)
        theirs = partial(pd.read_excel, path, engine="openpyxl")
        pandas, ours = best_of(3, theirs, partial(sb.read_sample, path))
    compare("`read_sample` / openpyxl, 50,000 rows of `.xlsx`", 1e3 * pandas, 1e3 * ours, "ms")


if __name__ == "__main__":
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}"
    print(f"{platform.machine()}, {os.cpu_count()} cores, {versions}")
    all_agree = against_peers()
    if wanted("scaling"):
        scaling()
    sys.exit(0 if all_agree else "The answers do not all agree: see the last columns above.")
