import gridbit
import numpy as np
import pytest
from support import LATENCY_FIVE_TICKS, FixedStep, assert_is_the_overload_of_five_ticks


def test_unguarded_it_overloads_as_the_papers_code_does():
    result = gridbit.run(LATENCY_FIVE_TICKS, {"supplier.guard": "Off"}, code=FixedStep)
    assert_is_the_overload_of_five_ticks(result.summary)


def test_the_guard_is_around_it_by_default():
    result = gridbit.run(LATENCY_FIVE_TICKS, {"channel.loss": 0.1}, code=FixedStep)
    result.assert_no_overload()
    assert result.summary["guarantee"]["holds"]
    built_in = gridbit.run(LATENCY_FIVE_TICKS, {"channel.loss": 0.1, "supplier.guard": "Auto"})
    np.testing.assert_allclose(result.series["load_kw"], built_in.series["load_kw"])


def test_only_a_promise_that_is_made_and_kept_gives_a_guarantee(stairs):
    class Modest(FixedStep):
        has_bounded_steps = False

    class Understating(FixedStep):
        def propose(self, zone):
            return super().propose(zone) / 10

    assert not gridbit.run(stairs, code=Modest).summary["guarantee"]["holds"]
    assert not gridbit.run(stairs, code=Understating).summary["guarantee"]["holds"]


@pytest.mark.parametrize("method", ["__init__", "decode", "propose"])
def test_its_own_exception_ends_the_run(stairs, method):
    broken = type("Broken", (FixedStep,), {method: lambda *_: 1 / 0})
    with pytest.raises(ZeroDivisionError):
        gridbit.run(stairs, code=broken)
    with pytest.raises(ZeroDivisionError):
        gridbit.sweep(stairs, seeds=2, code=broken)


@pytest.mark.parametrize(
    ("method", "answer"),
    [("decode", 1.0), ("decode", (float("nan"), None)), ("decode", (1.0, [])), ("propose", -1), ("propose", True)],
)
def test_an_answer_outside_the_contract_is_refused(stairs, method, answer):
    with pytest.raises(gridbit.InputError):
        gridbit.run(stairs, code=type("Odd", (FixedStep,), {method: lambda *_: answer}))
