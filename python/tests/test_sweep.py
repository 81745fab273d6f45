import json
import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import gridbit
import psutil
import pytest
from distributed import Client, LocalCluster
from support import ROOT, SCENARIOS, FixedStep, command, command_json

VARY = {"channel.latency": ["1s", "5s"], "channel.loss": [0, 0.1]}


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster, Client(cluster) as client:
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        assert {socket.laddr.ip for process in processes for socket in process.net_connections()} == {"127.0.0.1"}
        yield client


class Before:
    """An executor that first calls `act` with the number of each batch."""

    def __init__(self, executor, act):
        self.executor, self.act, self.batches = executor, act, 0

    def submit(self, *job):
        self.act(self.batches)
        self.batches += 1
        return self.executor.submit(*job)


def test_the_summary_is_the_command_lines(stairs):
    result = gridbit.sweep(stairs, vary={"channel.latency": ["1s", "5s"]}, seeds=20)
    assert result.summary == command_json("sweep", stairs, "--vary", "channel.latency=1s,5s", "--seeds", "20")
    assert [cell["failed"] for cell in result.summary["cells"]] == [0, 20]
    assert result.to_frame()["peak_overload_kw"].tolist() == [0] * 20 + [3.5] * 20
    assert result.summary == gridbit.sweep(stairs, {"channel.latency": "1s..5s:4s"}, 20).summary
    with pytest.raises(AssertionError):
        result.assert_passed()


@pytest.mark.parametrize("vary", [{"channel.latency": []}, {"channel.latncy": ["1s"]}])
def test_a_sweep_over_nothing_is_refused(stairs, vary):
    with pytest.raises(gridbit.InputError):
        gridbit.sweep(stairs, vary)


def test_two_workers_give_the_local_rows_even_if_one_is_killed(client, tmp_path):
    path, changes = SCENARIOS / "latency.ron", {"expect": ["NoOverload"]}
    local = gridbit.sweep(path, VARY, 20, set=changes, out=tmp_path / "local")
    whole = gridbit.sweep(path, VARY, 20, client.get_executor(), set=changes, out=tmp_path / "whole")
    pids, killed = list(client.run(os.getpid).values()), []

    def kill_a_worker(batch):
        if batch == 8:
            killed.append(pids.pop())
            os.kill(killed[0], signal.SIGKILL)

    executor = Before(client.get_executor(), kill_a_worker)
    broken = gridbit.sweep(path, VARY, 20, executor, set=changes, jobs=6, out=tmp_path / "broken")
    assert killed
    assert 0 < local.summary["failed"] < 80
    assert local.summary == whole.summary == broken.summary
    assert len({(tmp_path / name / "rows.csv").read_text() for name in ("local", "whole", "broken")}) == 1
    client.wait_for_workers(2)


@pytest.mark.parametrize("feeder", ["village", "opendss"])
def test_workers_need_no_file_of_ours(client, tmp_path, stairs, feeder):
    inputs = tmp_path / "inputs"
    shutil.copytree(ROOT / "tests/feeders/opendss/syntax", inputs)
    for path in (SCENARIOS / "village-feeder.ron", SCENARIOS / "evening.csv"):
        shutil.copy(path, inputs)
    file = "village-feeder.ron" if feeder == "village" else "feeder.dss"
    changes = {"feeder": f'File(path: "inputs/{file}")', "base_load_kw": 'Profile(file: "inputs/evening.csv")'}
    local = gridbit.sweep(stairs, VARY, 2, set=changes)

    class Elsewhere:
        """Hides the files for as long as a worker has a batch."""

        def submit(self, *job):
            hidden = inputs.rename(tmp_path / "hidden")
            future = client.get_executor().submit(*job)
            future.result()
            hidden.rename(inputs)
            return future

    assert gridbit.sweep(stairs, VARY, 2, Elsewhere(), set=changes).to_frame().equals(local.to_frame())
    assert all(cell["errors"] == 0 for cell in local.summary["cells"])


def test_a_broken_sweep_resumes_with_only_the_missing_runs(stairs, tmp_path):
    def fail_later(batch):
        if batch == 3:
            raise ConnectionError("the cluster is gone")

    with ThreadPoolExecutor(1) as threads:
        with pytest.raises(gridbit.UnfinishedError, match="the cluster is gone"):
            gridbit.sweep(stairs, VARY, 10, Before(threads, fail_later), jobs=1, out=tmp_path / "kept")
        journal = tmp_path / "kept/runs.jsonl"
        stored = journal.read_text().splitlines()
        assert 1 < len(stored) < 41
        resumed = gridbit.sweep(stairs, VARY, 10, threads, out=tmp_path / "kept")
    assert journal.read_text().splitlines()[: len(stored)] == stored
    assert len(journal.read_text().splitlines()) == 41
    assert resumed.to_frame().equals(gridbit.sweep(stairs, VARY, 10).to_frame())


def test_a_python_code_runs_on_workers(client, stairs):
    client.upload_file(str(ROOT / "python/tests/support.py"))
    result = gridbit.sweep(stairs, VARY, 2, client, code=FixedStep)
    result.assert_passed()
    assert result.to_frame().equals(gridbit.sweep(stairs, VARY, 2, code=FixedStep).to_frame())


def test_the_command_line_names_a_scheduler(client, stairs):
    arguments = ["sweep", stairs, "--vary", "channel.latency=1s,5s", "--seeds", "5"]
    ended = command(*arguments, "--scheduler", client.scheduler.address, "--json")
    assert (ended.returncode, json.loads(ended.stdout)) == (1, command_json(*arguments))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"code": FixedStep, "vary": {"supplier.code": ["Tracking"]}}, "both `code` and `vary`"),
        ({"feeder": object(), "set": {"feeder.path": "other.dss"}}, "both `feeder` and `set`"),
        ({"set": ["seed=1"]}, "`set` is a list"),
        ({"executor": 4}, "`executor` is 4"),
        ({"seeds": 0}, "1 or more"),
    ],
)
def test_arguments_that_clash_or_mislead_are_refused(stairs, arguments, words):
    with pytest.raises(gridbit.InputError, match=words):
        gridbit.sweep(stairs, **arguments)
