import csv
import signal
import subprocess
import sys
from datetime import timedelta

import gridbit
import numpy as np
import pandapower
import pandapower.networks
import pytest
from support import LATENCY_FIVE_TICKS, SCENARIOS, assert_is_the_overload_of_five_ticks, command, command_json


def test_the_summary_is_the_command_lines():
    result = gridbit.run(SCENARIOS / "guard.ron", set={"channel.loss": 0.05, "meter.delay": "2s"}, seed=7)
    changes = ["--set", "channel.loss=0.05", "--set", "meter.delay=2s", "--seed", "7"]
    assert result.summary == command_json("run", SCENARIOS / "guard.ron", *changes)
    assert gridbit.check(SCENARIOS / "guard.ron") == command_json("check", SCENARIOS / "guard.ron")


def test_series_come_as_arrays_and_as_a_frame(stairs):
    result = gridbit.run(stairs)
    np.testing.assert_allclose(result.series["load_kw"], np.minimum(np.arange(20), 10))
    assert result.to_frame().loc[3.0, "headroom_kw"] == 7.5
    assert result.violations == []
    result.assert_no_overload()


def test_an_overload_explains_itself_and_matches_the_files(tmp_path):
    result = gridbit.run(LATENCY_FIVE_TICKS, out=tmp_path)
    assert_is_the_overload_of_five_ticks(result.summary)
    assert not result
    with pytest.raises(AssertionError, match=r"(?s)First +at 394 s.*4 steps were in flight.*supplier.guard"):
        result.assert_no_overload()
    with open(tmp_path / "violations.csv", newline="") as file:
        (row,) = csv.DictReader(file)
    assert list(row) == list(result.violations[0])
    assert result.violations[0]["start_s"] == 394
    assert result.report_html == (tmp_path / "report.html").read_text()


def test_an_expected_overload_is_still_an_overload():
    result = gridbit.run(SCENARIOS / "latency.ron")
    result.assert_passed()
    with pytest.raises(AssertionError):
        result.assert_no_overload()


def test_a_name_stays_text_in_a_notebook(stairs):
    view = gridbit.run(stairs, set={"name": 'a"><script>alert(1)</script>'})._repr_html_()
    assert view.count("<") == 2
    assert view.count('"') == 6


def test_python_values_are_written_as_ron(stairs):
    changes = {
        "channel": {"latency": timedelta(seconds=2.5), "loss": np.float64(0)},
        "users.0.count": np.int64(8),
        "expect": ["Overload"],
    }
    texts = {"channel.latency": "2500ms", "users.0.count": "8", "expect": "[Overload]"}
    assert gridbit.run(stairs, changes).summary == gridbit.run(stairs, texts).summary
    assert gridbit.run(stairs, changes).summary["peak_overload_kw"] == pytest.approx(1.5)


@pytest.mark.parametrize(("path", "value"), [("channel.latncy", "1s"), ("channel.loss", "2"), ("tick", "5")])
def test_bad_input_raises_the_command_lines_message(stairs, path, value):
    with pytest.raises(gridbit.InputError) as raised:
        gridbit.run(stairs, {path: value})
    ended = command("run", stairs, "--set", f"{path}={value}")
    assert (ended.returncode, ended.stderr.strip()) == (2, str(raised.value))


@pytest.mark.parametrize("arguments", [{"seed": -1}, {"seed": 1.5}, {"code": "Tracking"}, {"feeder": "Master.dss"}])
def test_bad_arguments_are_refused(stairs, arguments):
    with pytest.raises(gridbit.InputError, match=next(iter(arguments))):
        gridbit.run(stairs, **arguments)


def test_a_pandapower_net_in_memory_is_the_feeder(stairs):
    net = pandapower.networks.case33bw()
    net.load.p_mw *= 0.8
    result = gridbit.run(stairs, {"supplier.capacity_kw": 5000, "duration": "2s"}, feeder=net)
    pandapower.runpp(net, numba=False)
    assert result.series["load_kw"][0] == pytest.approx(net.res_ext_grid.p_mw.sum() * 1000, rel=1e-5)
    assert [path.name for path in stairs.parent.iterdir()] == ["stairs.ron"]


def test_an_unsolved_step_is_no_pass(stairs):
    net = pandapower.networks.case33bw()
    changes = {"supplier.capacity_kw": 1e9, "supplier.code": "Uncontrolled", "duration": "2s", "users.0.at": "Bus(17)"}
    changes |= {"users.0.utility.demand_kw": 1e5, "users.0.max_kw": 1e5}
    with pytest.raises(AssertionError, match="no solution"):
        gridbit.run(stairs, changes, feeder=net).assert_no_overload()


@pytest.mark.parametrize("call", ["run(path, long)", "Simulation(path, long).step(10**9)", "sweep(path, set=long)"])
def test_a_long_job_lets_other_threads_run_and_stops_on_ctrl_c(stairs, call):
    # The timer can only speak while the GIL is free.
    program = f"""if True:
        import signal, sys, threading, gridbit
        signal.signal(signal.SIGINT, signal.default_int_handler)
        path, long = sys.argv[1], {{"duration": "1e9s", "series.every": "1e6s"}}
        threading.Timer(0.5, lambda: print("free", flush=True)).start()
        try:
            gridbit.{call}
        except KeyboardInterrupt:
            print("stopped")"""
    with subprocess.Popen([sys.executable, "-c", program, stairs], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "free\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "stopped\n"
        finally:
            child.kill()


def test_numpy_spans_and_whole_floats_mean_what_they_say(stairs):
    checked = gridbit.check(stairs, {"duration": np.timedelta64(7 * 10**9, "ns"), "seed": np.float64(3)})
    assert (checked["ticks"] * checked["tick_s"], checked["seed"]) == (7, 3)
