"""Local processes, and a real Dask cluster on loopback."""

import multiprocessing
import os
import signal
import socket
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import derive
from derive import workers
from derive.symbolic.symmetric.derivation import solve
from derive.symbolic.symmetric.request import OneNRequest

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


@pytest.fixture(scope="module")
def address():
    with LocalCluster(n_workers=2, **LOOPBACK) as cluster:
        yield cluster.scheduler_address


def test_any_executor_gives_the_same_result():
    alone = derive.symmetric(12, "gated", workers=1)
    assert derive.symmetric(12, "gated", workers=2) == alone
    with ThreadPoolExecutor(3) as threads:
        assert derive.symmetric(12, "gated", executor=threads) == alone


@pytest.mark.slow
def test_a_cluster_writes_the_same_bytes(command, address, root, tmp_path):
    assert command("symmetric", 8, "--scheduler", address).status == 0
    for name in ("generated/gated_n8.py", "generated/latex/exhaustive_n8.tex"):
        assert (tmp_path / name).read_bytes() == (root / name).read_bytes()


@pytest.mark.slow
def test_a_worker_is_lost_midway(address, formulas):
    with Client(address, set_as_default=False) as client:
        victims = [min(client.run(os.getpid).values())]

    def kill(share):
        if victims and 0.2 < share < 0.5:
            os.kill(victims.pop(), signal.SIGKILL)

    with workers.cluster(address) as team:
        assert solve(OneNRequest.of(50, "gated"), team, None, kill) == formulas(50, "gated")
    assert not victims


def test_a_scheduler_that_cannot_be_reached(refusal, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:  # bound, so that nobody else has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        nowhere = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert f"cannot reach a Dask scheduler at {nowhere}" in refusal(
            "symmetric", 3, "--scheduler", nowhere
        )


@pytest.mark.slow
def test_a_scheduler_without_workers(refusal, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 2)
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        assert "no workers" in refusal("symmetric", 3, "--scheduler", cluster.scheduler_address)


def test_the_last_worker_is_lost(tmp_path, monkeypatch):
    monkeypatch.setattr("derive.symbolic.symmetric.derivation.WORTH_SAVING", 0)
    monkeypatch.setattr(workers, "LOST_SECONDS", 0.3)
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOOPBACK) as cluster:

        def dismiss(_):
            cluster.scale(0)

        with (
            pytest.raises(derive.DeriveError, match="lost all its workers"),
            workers.cluster(cluster.scheduler_address) as team,
        ):
            solve(OneNRequest.of(60, "gated"), team, tmp_path, dismiss)
    assert list(tmp_path.glob("*/*.prime"))


def test_the_scheduler_is_lost(monkeypatch):
    monkeypatch.setattr(workers, "LOST_SECONDS", 0.3)
    cluster = LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOOPBACK)

    def work():
        with workers.cluster(cluster.scheduler_address) as team:
            cluster.close()
            team.executor.submit(abs, -1).result(20)

    with pytest.raises(derive.DeriveError, match=r"scheduler at .* was lost"):
        work()


@pytest.mark.slow
@pytest.mark.parametrize(("theirs", "lack"), [(None, "does not have"), ("0", "another release of")])
def test_a_cluster_without_this_release(refusal, address, monkeypatch, theirs, lack):
    here = os.getpid()
    monkeypatch.setattr(
        workers, "_source_digest", lambda: lambda: "1" if os.getpid() == here else theirs
    )
    assert f"{lack} polling-derive" in refusal("symmetric", 3, "--scheduler", address)


@pytest.mark.slow
def test_a_cluster_with_another_dask(refusal, address, monkeypatch):
    real = Client.get_versions

    def versions(client):
        found = real(client)
        found["scheduler"]["packages"]["distributed"] = "2020.1.0"
        return found

    monkeypatch.setattr(Client, "get_versions", versions)
    assert "has distributed 2020.1.0" in refusal("symmetric", 3, "--scheduler", address)


def test_a_port_that_answers_but_is_no_scheduler(refusal, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as ours:
        silent = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "answers, but not as a scheduler" in refusal("symmetric", 3, "--scheduler", silent)


def test_only_a_derivation_with_checkpoints_promises_to_resume(tmp_path):
    class Broken(workers.Inline):
        def submit(self, *_):
            raise BrokenExecutor

    single = derive.system(queue={"load": 0.5, "service": 1})
    with pytest.raises(derive.DeriveError, match=r"lost \(BrokenExecutor\)$"):
        derive.simulate(single, executor=Broken())
    with pytest.raises(derive.DeriveError, match="resumes from its checkpoints"):
        derive.symmetric(9, "gated", executor=Broken(), checkpoints=tmp_path)


def test_a_process_that_may_have_no_children(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)  # as in a Pool
    with workers.working(None, 2) as team:
        assert team.executor.submit(os.getpid).result() == os.getpid()


def test_a_new_worker_is_deaf_to_ctrl_c_from_its_start():
    with workers.working(None, 2) as team:
        mask = team.executor.submit(signal.pthread_sigmask, signal.SIG_BLOCK, []).result()
    assert signal.SIGINT in mask
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


@pytest.mark.slow
def test_a_simulation_on_a_cluster_gives_the_same_figures(command, address, root):
    line = "simulate", root / "examples/poll-loop.toml", "--customers", "4e5", "--json"
    there = command(*line, "--scheduler", address)
    assert there.status == 0
    assert there.out == command(*line, "--workers", 1).out


@pytest.mark.slow
def test_a_search_on_a_cluster(address):
    queue = {"count": 7, "load": 0.1, "service": "exponential(mean=1)", "switchover": 0.5}
    system = derive.system(discipline="gated", queue=queue)
    options = {"tail": 30, "queues": "1"}
    with workers.cluster(address) as team:
        there = derive.optimize(system, "discipline", executor=team.executor, **options)
    assert there == derive.optimize(system, "discipline", workers=1, **options)
    assert there.proven
