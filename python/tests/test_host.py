"""Each car takes 11.04 kW, so 100 kW carry nine at once."""

from concurrent.futures import ThreadPoolExecutor

import gridbit
import pytest
from support import command_json

STREET = """Scenario(version: 1, tick: "1min", duration: "2h", supplier: (capacity_kw: 100, code: Uncontrolled),
    users: [EvCharger(name: "cars", count: 2, arrival: "0s", departure: "2h", energy_kwh: 10)],
    expect: [NoOverload, EnergyMissing(at_most_share: 0.01)])"""


@pytest.fixture
def street(tmp_path):
    path = tmp_path / "street.ron"
    path.write_text(STREET)
    return path


class Broken:
    """An executor that fails after so many batches."""

    def __init__(self, executor, batches):
        self.executor, self.batches = executor, batches

    def submit(self, *job):
        self.batches -= 1
        if self.batches < 0:
            raise OSError("the cluster is gone")
        return self.executor.submit(*job)


def test_the_summary_is_the_command_lines(street):
    result = gridbit.host(street, "cars", "Uncontrolled", seeds=3)
    assert result.users == {"Uncontrolled": 9}
    assert result.summary == command_json("host", street, "--group", "cars", "--code", "Uncontrolled", "--seeds", "3")
    assert '"kind":"hosting"' in result.report_html


def test_an_executor_gives_the_same_summary(street):
    study = {"groups": ["cars"], "codes": ["Uncontrolled", "LeastLaxity"], "set": {"users.0.max_kw": "Uniform(5, 11)"}}
    with ThreadPoolExecutor(2) as executor:
        assert gridbit.host(street, executor=executor, **study).summary == gridbit.host(street, jobs=1, **study).summary


def test_a_study_that_its_executor_cut_short_resumes(street, tmp_path):
    study = {"groups": "cars", "codes": "Uncontrolled", "seeds": 3, "out": tmp_path / "out"}
    with ThreadPoolExecutor(2) as executor:
        with pytest.raises(gridbit.UnfinishedError, match="the cluster is gone"):
            gridbit.host(street, executor=Broken(executor, 7), **study)
        assert gridbit.host(street, executor=executor, **study).users == {"Uncontrolled": 9}
        assert gridbit.host(street, executor=Broken(executor, 0), **study).users == {"Uncontrolled": 9}


@pytest.mark.parametrize(
    ("change", "words"),
    [({"groups": "vans"}, "`vans`"), ({"codes": []}, "needs a group and a code"), ({"executor": 4}, "`executor`")],
)
def test_a_mistake_is_named(street, change, words):
    with pytest.raises(gridbit.InputError, match=words):
        gridbit.host(street, **{"groups": "cars", "codes": "Uncontrolled", **change})
