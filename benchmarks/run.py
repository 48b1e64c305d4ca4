"""``make benchmark``: survbook beside its peers, and how it scales. Prints Markdown tables."""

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
from contenders import PACKAGES, route
from measure import data, measure

import survbook as sb

#: Each job: task, samples, subjects, and how many times faster than the best peer we aim to be.
JOBS = {
    "Kaplan-Meier with Greenwood errors, n = 1,000,000": ("curve", 1, 10**6, 1.5),
    "Two-group log-rank, n = 1,000,000": ("logrank", 1, 10**6, 1.5),
    "Weibull fit, n = 100,000": ("weibull", 1, 10**5, 3),
    "2,000 Kaplan-Meier curves of n = 30": ("curve", 2000, 30, 5),
    "500 Weibull fits of n = 30": ("weibull", 500, 30, 3),
    "20 likelihood ratio intervals for B10, n = 10": ("b10", 20, 10, 1),
    "Hazard ratio, n = 1,000,000": ("cox", 1, 10**6, 2),
    "2,000 hazard ratios of 10 + 10": ("cox", 2000, 20, 1),
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def head(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def has_r() -> bool:
    probe = ["Rscript", "-e", "library(survival)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def against_peers() -> bool:
    """Print the comparison, and return whether every answer agreed."""
    packages, agreed, summary = PACKAGES | ({"R": "survival (R)"} if has_r() else {}), True, []
    for job, (task, rows, n, aim) in JOBS.items():
        head(job, "package", "ms", "time ratio", "added MB", "memory ratio", "largest difference")
        able = [name for name in packages if route(name, task) or (name == "R" and task != "b10")]
        results = {name: measure(name, task, rows, n) for name in able}
        # A slow spell of the machine must not decide the verdict, so the two rivals take turns.
        rival = min(set(able) - {"survbook"}, key=lambda name: results[name].seconds)
        for name in ["survbook", rival] * 2:
            again = measure(name, task, rows, n)
            results[name] = min(results[name], again, key=lambda r: r.seconds)
        ours = results["survbook"]
        # A curve's error at 0 and an infinite ratio are undefined: packages fill them in freely.
        known = np.isfinite(ours.answer)
        for name, (seconds, megabytes, answer) in sorted(results.items(), key=lambda r: r[1][0]):
            gap = abs(answer[known] - ours.answer[known]) / np.maximum(ours.answer[known], 1)
            agreed &= bool(gap.max() < 1e-3)  # the peers' optimisers stop at about 1e-4
            memory = max(megabytes, 1) / max(ours.megabytes, 1)
            ratio = f"{seconds / ours.seconds:,.1f}"
            row(
                packages[name],
                f"{1000 * seconds:,.1f}",
                ratio,
                f"{megabytes:.0f}",
                f"{memory:.1f}",
                f"{gap.max():.0e}",
            )
        speed = results[rival].seconds / ours.seconds
        summary.append((job, packages[rival], f"{speed:,.1f}", aim, verdict(speed >= aim)))
    head("Against the fastest peer", "work", "fastest peer", "times as fast", "aim", "verdict")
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
    head("Scaling", "comparison", "measured", "ratio", "aim", "verdict")

    def compare(what: str, small: float, large: float, unit: str, aim: float) -> None:
        ratio = large / small
        row(
            what,
            f"{large:,.1f} / {small:,.1f} {unit}",
            f"{ratio:.2f}",
            f"≤ {aim}",
            verdict(ratio <= aim),
        )

    for name, task in {
        "Kaplan-Meier": "curve",
        "Log-rank": "logrank",
        "Weibull": "weibull",
    }.items():
        small, large = (measure("survbook", task, 1, n) for n in (10**6, 10**7))
        compare(f"{name}, n = 10⁷ / 10⁶: time", 1e3 * small.seconds, 1e3 * large.seconds, "ms", 12)
        compare(f"{name}, n = 10⁷ / 10⁶: memory", small.megabytes, large.megabytes, "MB", 12)
    few, many = (measure("survbook", "simulate", replicates, 10) for replicates in (10**5, 10**7))
    compare(
        "`simulate`, 10⁷ / 10⁵ replicates: process memory",
        few.megabytes,
        many.megabytes,
        "MB",
        1.05,
    )

    batch = sb.Sample(*data(2000, 10)[:2])
    fit, limits = best_of(15, lambda: sb.fit(batch), lambda: sb.fit(batch).quantile_interval(0.1))
    compare("Fit and adjusted B10 / fit, 2,000 samples of 10", 1e3 * fit, 1e3 * limits, "ms", 40)

    def importing(name: str) -> Callable[[], Any]:
        return lambda: subprocess.check_call([sys.executable, "-c", f"import {name}"])

    numpy, ours = best_of(20, importing("numpy"), importing("survbook; survbook.Sample"))
    compare(
        "`import survbook` and its `Sample` / `import numpy`", 1e3 * numpy, 1e3 * ours, "ms", 1.5
    )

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
        compare(
            f"`read_sample` / `read_csv`, 10⁶ rows: {name}", 1e3 * pandas, 1e3 * ours, "ms", 1.5
        )
    with tempfile.TemporaryDirectory() as folder:
        rows = pd.DataFrame(files["time, 0/1, group"]).head(50_000)
        rows.to_excel(path := os.path.join(folder, "large.xlsx"), index=False)
        theirs = partial(pd.read_excel, path, engine="openpyxl")
        pandas, ours = best_of(3, theirs, partial(sb.read_sample, path))
    compare("`read_sample` / openpyxl, 50,000 rows of `.xlsx`", 1e3 * pandas, 1e3 * ours, "ms", 0.2)


if __name__ == "__main__":
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}"
    print(f"{platform.machine()}, {os.cpu_count()} cores, {versions}")
    all_agree = against_peers()
    scaling()
    sys.exit(0 if all_agree else "The answers do not all agree: see the last columns above.")
