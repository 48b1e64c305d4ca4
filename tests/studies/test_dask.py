import os

import joblib
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import survbook as sb

distributed = pytest.importorskip("distributed", reason="needs the extra survbook[dask]")


def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(tmp_path):
    designs = {n: sb.Design(n, stats.expon(), stats.uniform(0, 3)) for n in (5, 10)}
    fuse, here = tmp_path / "fuse", os.getpid()
    fuse.touch()

    # Defined here, so that like a notebook's function it cannot be imported by a worker.
    def statistic(sample, label):
        if label == 10 and os.getpid() != here:
            try:
                fuse.unlink()
                os._exit(1)
            except FileNotFoundError:
                pass
        return {"sf": sb.kaplan_meier(sample).sf(1)}

    alone = sb.simulate(designs, statistic, replicates=20_000, rng=3)
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path),
        ) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        spread = sb.simulate(designs, statistic, replicates=20_000, rng=3, n_jobs=-1)
    assert not fuse.exists(), "a worker should have died"
    assert_frame_equal(spread.to_frame(), alone.to_frame(), check_exact=True)
