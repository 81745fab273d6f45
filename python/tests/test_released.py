"""Programs written against release 0.1.0 keep working: its names, signatures and options are all still there."""

import dataclasses
import importlib
import inspect
import json
import subprocess

import pytest
from support import COMMANDS, ROOT

RELEASED = json.loads((ROOT / "tests/released/python.json").read_text())
POSITIONAL = {"POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"}


def parameters(function):
    """Each as its name, its kind and its default, with spaces between."""
    return [
        f"{each.name} {each.kind.name} {'required' if each.default is each.empty else repr(each.default)}"
        for each in inspect.signature(function).parameters.values()
    ]


def broken_calls(released, now):
    """The parameters for whose sake a call that once worked might not."""

    def positional(listed):
        return [each for each in listed if each.split()[1] in POSITIONAL]

    lost = [each for each in released if each not in now]
    moved = [was for was, found in zip(positional(released), positional(now), strict=False) if was != found]
    demanded = [each for each in now if each not in released and each.endswith(" required") and " VAR_" not in each]
    return sorted({*lost, *moved, *demanded})


def find(name):
    module, _, item = name.rpartition(".")
    return getattr(importlib.import_module(module), item)


def declared(kind):
    """The attributes of a class, with those that only its instances hold."""
    return {*dir(kind), *(name for base in kind.__mro__ for name in inspect.get_annotations(base))}


@pytest.mark.parametrize("module", RELEASED["modules"])
def test_a_module_exports_what_it_did(module):
    assert set(RELEASED["modules"][module]) <= set(importlib.import_module(module).__all__)
    assert all(find(f"{module}.{name}") for name in RELEASED["modules"][module])


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_a_function_takes_what_it_did(name):
    assert broken_calls(RELEASED["functions"][name], parameters(find(name))) == []


@pytest.mark.parametrize("name", RELEASED["classes"])
def test_a_class_has_what_it_had(name):
    released, kind = RELEASED["classes"][name], find(name)
    assert set(released["bases"]) <= {base.__name__ for base in kind.__mro__}
    assert set(released["attributes"]) <= declared(kind)
    assert not any(inspect.isfunction(getattr(kind, attribute, None)) for attribute in released["attributes"])
    assert set(getattr(kind, "__abstractmethods__", ())) <= set(released["abstract"])
    assert dataclasses.is_dataclass(kind) or not released["is_dataclass"]
    for method, listed in released["methods"].items():
        assert broken_calls(listed, parameters(getattr(kind, method))) == [], method


def test_the_federate_command_keeps_its_options():
    shown = subprocess.run([COMMANDS / "gridbit-helics", "--help"], capture_output=True, text=True, check=True)
    assert set(RELEASED["gridbit-helics"]) <= set(shown.stdout.split())


def test_only_optional_additions_at_the_end_break_no_call():
    released = parameters(lambda path, seed=0: None)
    assert not broken_calls(released, parameters(lambda path, seed=0, out=None, *, jobs=1: None))
    assert broken_calls(released, parameters(lambda path, out=None, seed=0: None))
    assert broken_calls(released, parameters(lambda path, seed=1: None))
    assert broken_calls(released, parameters(lambda path, seed=0, *, jobs: None))
    assert broken_calls(released, parameters(lambda path: None))
