"""Reads a HELICS input as one real number. HELICS would give the size of a complex number or a vector, and converts the
units of doubles and integers alone."""

import re
from typing import Any

import helics as h

from ._errors import refusal

_KW_PER_UNIT = {
    prefix + unit: scale for prefix, scale in {"": 1e-3, "k": 1, "M": 1e3, "G": 1e6}.items() for unit in ("W", "VA")
}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
# As GridLAB-D writes a power: `+500-200j kVA`.
_TEXT = re.compile(rf"\s*(?P<real>[+-]?{_NUMBER})(?:\s*[+-]\s*{_NUMBER}[ij])?\s*(?P<unit>[kMG]?(?:W|VA))?\s*")
# HELICS puts -1e49 in place of what it cannot convert, and then converts its unit.
_LEAST_INVALID = 1e40


def check_unit(name: str, unit: str) -> None:
    """HELICS converts between the units that the two ends declare, so ours must be the true one."""
    if name.endswith("_kw") and unit not in ("", "kW"):
        raise refusal(f"`{name}` is in kW, and its value is declared in {unit}", 'give it `"units": "kW"`')


def read(name: str, subscription: Any) -> float:
    """The latest value for the input `name`. Of a complex power, the real part."""
    kind, unit = h.helicsInputGetPublicationType(subscription), h.helicsInputGetInjectionUnits(subscription)
    check_unit(name, h.helicsInputGetUnits(subscription) or unit)
    if unit.lower().endswith("var"):
        raise refusal(f"`{name}` is a real power, and its publisher declares {unit}", "subscribe to the real power")
    if kind in ("double", "int64"):
        value = float(h.helicsInputGetDouble(subscription))
    else:
        value, unit = _as_published(name, subscription, kind, unit)
        if unit and unit not in _KW_PER_UNIT:
            cause = f"`{name}` is published as {kind} in {unit}, which is not converted"
            raise refusal(cause, "publish a double, or declare W, kW, MW or their VA")
        value *= _KW_PER_UNIT.get(unit, 1)
    if abs(value) > _LEAST_INVALID:
        raise refusal(f"HELICS could not make a number of the value for `{name}`", "publish a double")
    return value


def _as_published(name: str, subscription: Any, kind: str, unit: str) -> tuple[float, str]:
    """The real number, and its unit, which a text may state itself."""
    if kind == "complex":
        return h.helicsInputGetComplex(subscription).real, unit
    if kind == "string":
        text = h.helicsInputGetString(subscription)
        if found := _TEXT.fullmatch(text):
            return float(found["real"]), found["unit"] or unit
        raise refusal(f"the text {text!r} for `{name}` is no power", "publish one like `1.5`, `1.5 MW` or `15+3j kVA`")
    if kind not in ("double_vector", "any"):
        raise refusal(f"`{name}` is published as {kind}", 'give its publication `"type": "double"`')
    values = h.helicsInputGetVector(subscription)
    if len(values) != 1:
        cause = f"`{name}` takes one number, and {len(values)} were published"
        raise refusal(cause, 'publish their total as a double, or a complex power with `"type": "complex"`')
    return float(values[0]), unit
