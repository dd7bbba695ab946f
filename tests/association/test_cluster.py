import os
import subprocess
import sys
import time
from contextlib import contextmanager, nullcontext

import pytest
from distributed import Client, LocalCluster

from gwaspower.cli import association

from .. import genotype_files
from ..support import refusal

LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}


def test_a_cluster_gives_the_threaded_output_even_if_a_worker_dies(cli, tmp_path, monkeypatch):
    prefix = genotype_files.case_control(tmp_path, people=200, variants=60_000)[0]
    command = "assoc", "--bfile", prefix, "--covar", f"{prefix}.cov", "--prevalence", 0.05
    threaded = cli(*command)
    assert threaded.out.count("\n") == 60_001
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, local_directory=tmp_path, **LOCAL) as cluster,
        Client(cluster) as client,
    ):
        assert cli(*command, "--scheduler", cluster.scheduler_address).out == threaded.out
        victims, killed = list(client.run(os.getpid).values()), []

        @contextmanager
        def killing_progress(_):
            def kill_once(done, total):
                if not killed:
                    killed.append(done / total)
                    os.kill(victims[0], 9)

            yield kill_once

        monkeypatch.setattr(association, "progress_bar", killing_progress)
        assert cli(*command, "--scheduler", cluster.scheduler_address).out == threaded.out
        assert killed == [pytest.approx(0.07, abs=0.01)]


def test_a_lost_scheduler_gives_one_message(tmp_path):
    prefix = genotype_files.case_control(tmp_path, people=200, variants=60_000)[0]
    listen = ["--host", "127.0.0.1", "--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start = [
        sys.executable,
        "-m",
        "distributed.cli.dask_scheduler",
        *listen,
        "--scheduler-file",
        tmp_path / "s",
    ]
    with subprocess.Popen(start, stderr=subprocess.DEVNULL) as scheduler:
        try:
            with Client(scheduler_file=str(tmp_path / "s"), timeout=60) as client:
                address = client.scheduler.address
                command = [
                    sys.executable,
                    "-m",
                    "gwaspower",
                    "assoc",
                    "--bfile",
                    prefix,
                    "--prevalence",
                    "0.05",
                ]
                ours = subprocess.Popen(
                    [*command, "--scheduler", address, "-o", tmp_path / "out"],
                    stderr=subprocess.PIPE,
                    text=True,
                )
                while ours.poll() is None and not client.run_on_scheduler(
                    lambda dask_scheduler: len(dask_scheduler.tasks)
                ):
                    time.sleep(0.1)
        finally:
            scheduler.kill()
    expected = f"error: the scheduler at {address} was lost, or dropped the work; see its logs\n"
    assert (ours.communicate(timeout=120)[1], ours.returncode) == (expected, 1)
    assert not list(tmp_path.glob("*out*"))


@pytest.mark.parametrize("command", [("assoc", "--method", "logistic"), ("tdt",)])
def test_a_workers_missing_or_different_file_is_named(cli, tmp_path, monkeypatch, command):
    make = genotype_files.trios if command == ("tdt",) else genotype_files.case_control
    prefix = make(tmp_path)[0]
    bed = prefix.with_suffix(".bed")
    whole = bed.read_bytes()
    faults = {
        f"cannot read {bed} (No such file or directory); every worker needs": bed.unlink,
        f"{bed} has 5 bytes, but had {len(whole):,}": lambda: bed.write_bytes(whole[:5]),
    }
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", local_directory=tmp_path, **LOCAL
    ) as cluster:
        for expected, spoil in faults.items():
            bed.write_bytes(whole)
            # The bar is drawn after the command has checked the file, and before the worker opens it.
            monkeypatch.setattr(
                association, "progress_bar", lambda _, spoil=spoil: (spoil(), nullcontext())[1]
            )
            error = refusal(cli(*command, "--bfile", prefix, "--scheduler", cluster.scheduler_address))
            assert expected in error
            assert f"the worker at {cluster.workers[0].address}" in error
