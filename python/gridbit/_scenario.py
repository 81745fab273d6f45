"""From Python's arguments to a scenario."""

import json
import os
from collections.abc import Iterable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any, TypeVar

from . import _code, _native
from ._errors import refusal

AnyPath = str | os.PathLike[str]
Changes = Mapping[str, object]
Value = TypeVar("Value")
NET_FILE = "pandapower-net.json"


def text_of(value: Any) -> str:
    """A value as `--set` takes it."""
    # NumPy's spans would else become bare numbers.
    if hasattr(value, "dtype") and value.dtype.kind == "m":
        return text_of(list(value)) if value.ndim else f"{value.astype('timedelta64[ns]').astype('int64')}ns"
    # NumPy's numbers and arrays.
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, bool):
        return str(value).lower()
    # A row of a frame holds its counts as floats.
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, timedelta):
        return f"{value // timedelta(microseconds=1)}us"
    if isinstance(value, os.PathLike):
        # A path object means what it means to Python, and not a place beside the scenario.
        return json.dumps(os.path.abspath(value), ensure_ascii=False)
    if isinstance(value, Mapping):
        return "(" + ", ".join(f"{key}: {text_of(part)}" for key, part in value.items()) + ")"
    if isinstance(value, Iterable) and not isinstance(value, str):
        parts = ", ".join(map(text_of, value))
        return f"({parts})" if isinstance(value, tuple) else f"[{parts}]"
    return str(value)


def whole(name: str, value: Any, least: int = 0) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value < 2**64:
        raise refusal(f"`{name}` is {value!r}", f"give a whole number of {least} or more")
    return int(value)


def by_path(name: str, values: Mapping[str, Value] | None, code: object, feeder: object) -> Mapping[str, Value]:
    """The argument `set` or `vary`, which must not undo what `code` or `feeder` chose."""
    if values is None:
        return {}
    if not hasattr(values, "items"):
        raise refusal(f"`{name}` is a {type(values).__name__}", 'give a dict, as in `{"channel.latency": ...}`')
    choices = [("code", code, {"supplier", "supplier.code"}), ("feeder", feeder, {"feeder", "feeder.path"})]
    for argument, chosen, paths in choices:
        if chosen is not None and any(path.replace(" ", "") in paths for path, _ in values.items()):
            raise refusal(f"both `{argument}` and `{name}` choose the {argument}", "give one or the other")
    return values


def load(
    path: AnyPath, changes: Changes | None, seed: int | None, code: _code.MakeCode | None, feeder: Any
) -> _native.Scenario:
    changes = by_path("set", changes, code, feeder)
    scenario = _native.Scenario(Path(path), None)
    if feeder is not None:
        use_net(scenario, Path(path), feeder)
    if code is not None:
        scenario.add_code(_code.NAME, _code.builder(code))
        scenario.set("supplier.code", _code.NAME)
        if scenario.get("supplier.guard") is None:
            scenario.set("supplier.guard", "Auto")
    for field, value in changes.items():
        scenario.set(field, text_of(value))
    if seed is not None:
        if "seed" in changes:
            raise refusal("both `seed` and `set` choose the seed", "give one or the other")
        scenario.set_seed(whole("seed", seed))
    return scenario


def use_net(scenario: _native.Scenario, path: Path, net: Any) -> None:
    if type(net).__name__ != "pandapowerNet":
        remedy = 'pass a pandapower net, or name a file with `set={"feeder.path": ...}`'
        raise refusal(f"`feeder` is a {type(net).__name__}", remedy)
    import pandapower

    scenario.add_files([(path.parent / NET_FILE, pandapower.to_json(net).encode())])
    # A feeder from a file keeps its other settings, such as the voltage band.
    if scenario.get("feeder.path") is None:
        scenario.set("feeder", f'File(path: "{NET_FILE}")')
    else:
        scenario.set("feeder.path", NET_FILE)
