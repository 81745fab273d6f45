"""Write the synthetic networks of these cases, less their empty tables. Needs `pip install pandapower`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandapower as pp
import pandas as pd
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

Net = pp.pandapowerNet


def line(net: Net, start: int, end: int, **more: Any) -> int:
    return pp.create_line_from_parameters(net, start, end, 3.5, 0.21, 0.12, 260, 0.3, **more)


def trafo(net: Net, high: int, low: int, **more: Any) -> int:
    return pp.create_transformer_from_parameters(net, high, low, 25, 112, 20.5, 0.35, 11, 21, 0.4, **more)


def loaded_bus(net: Net, kv: float = 20, **more: Any) -> int:
    bus = pp.create_bus(net, kv, **more)
    pp.create_load(net, bus, 1.8, 0.6)
    return bus


def start() -> Net:
    """A 110 kV source at bus 0, a transformer to bus 1, and a cable to bus 2."""
    net = pp.create_empty_network(sn_mva=10, add_stdtypes=False)
    pp.create_ext_grid(net, pp.create_bus(net, 110, geodata=(3, 4)), vm_pu=1.02, va_degree=10)
    trafo(net, 0, pp.create_bus(net, 20), shift_degree=150)
    line(net, 1, loaded_bus(net))
    return net


def tap(side: str, kind: str | None, position: int = 3, prefix: str = "tap", **steps: float) -> dict[str, Any]:
    named = {"side": side, "changer_type": kind, "pos": position, "neutral": 1, "min": -9, "max": 9, **steps}
    return {f"{prefix}_{name}": value for name, value in named.items()}


def lines_and_switches(net: Net) -> None:
    net.f_hz = 60
    line(net, 2, loaded_bus(net, index=30), parallel=2, df=0.8, g_us_per_km=4)
    pp.create_switch(net, 30, line(net, 1, 30), "l", closed=False)
    line(net, 1, 30, in_service=False)
    pp.create_switch(net, 2, loaded_bus(net, index=7), "b", in_ka=0.4)
    pp.create_switch(net, 2, loaded_bus(net), "b", z_ohm=0.6)
    pp.create_switch(net, 2, loaded_bus(net), "b", closed=False)
    line(net, 2, loaded_bus(net, in_service=False))
    line(net, 2, loaded_bus(net, 21))
    pp.create_switch(net, 2, trafo(net, 0, 2, shift_degree=150), "t", closed=False)
    trafo(net, 0, loaded_bus(net, in_service=False))


def tap_changers(net: Net) -> None:
    for side in ("hv", "lv"):
        trafo(net, 0, loaded_bus(net), **tap(side, "Ratio", step_percent=1.5))
        trafo(net, 0, loaded_bus(net), **tap(side, "Ratio", -2, step_percent=1.5, step_degree=60))
        trafo(net, 0, loaded_bus(net), **tap(side, "Symmetrical", step_percent=2, step_degree=90))
        trafo(net, 0, loaded_bus(net), **tap(side, "Ideal", step_degree=1.2))
        trafo(net, 0, loaded_bus(net), **tap(side, "Ideal", step_percent=2))
    trafo(net, 0, loaded_bus(net), parallel=2, df=0.9, **tap("hv", None, step_percent=1.5))
    trafo(net, 0, loaded_bus(net), **tap("hv", "Ratio", step_percent=1), **tap("lv", "Ideal", 4, "tap2", step_degree=1))
    net.trafo["leakage_resistance_ratio_hv"] = 0.3
    net.trafo["leakage_reactance_ratio_hv"] = 0.8


def tables_of_steps(net: Net) -> None:
    steps = {"id_characteristic": 0, "step": [2, 3]}
    net["trafo_characteristic_table"] = pd.DataFrame(
        {**steps, "voltage_ratio": [1.01, 1.03], "angle_deg": [1, 2], "vk_percent": [12, 13], "vkr_percent": [0.4, 0.5]}
    )
    net["shunt_characteristic_table"] = pd.DataFrame({**steps, "q_mvar": [-0.5, -1.2], "p_mw": [0.01, 0.02]})
    for side in ("hv", "lv"):
        trafo(net, 0, loaded_bus(net), tap_dependency_table=True, id_characteristic_table=0, **tap(side, "Tabular"))
    pp.create_shunt(net, 2, -0.1, step=3, max_step=3, step_dependency_table=True, id_characteristic_table=0)


def three_windings(net: Net) -> None:
    def add(**more: Any) -> int:
        nameplate = (115, 21, 10.5, 40, 25, 16, 10.5, 6.4, 12, 0.3, 0.28, 0.35, 33, 0.7)
        return pp.create_transformer3w_from_parameters(
            net, 0, loaded_bus(net), loaded_bus(net, 10), *nameplate, shift_mv_degree=30, shift_lv_degree=150, **more
        )

    for side in ("hv", "mv", "lv"):
        add(**tap(side, "Ratio", step_percent=1.25))
        add(tap_at_star_point=True, **tap(side, "Ratio", step_percent=1.25, step_degree=20))
    opened = add()
    pp.create_switch(net, net.trafo3w.lv_bus[opened], opened, "t3", closed=False)
    add(in_service=False)
    net.trafo3w["loss_side"] = ["hv", "mv", "lv", "hv"] * 2


def injections(net: Net) -> None:
    pp.create_load(net, 2, 1, 0.4, scaling=0.6)
    pp.create_load(net, 2, 50, in_service=False)
    pp.create_sgen(net, 2, 1.5, -0.2, scaling=0.8)
    pp.create_storage(net, 2, 0.4, 2, q_mvar=0.1)
    pp.create_motor(net, 2, 0.5, 0.86, efficiency_percent=93, loading_percent=80, scaling=0.9)
    pp.create_asymmetric_load(net, 2, 0.1, 0.2, 0.4, 0.05, 0, 0.1, scaling=1.1)
    pp.create_asymmetric_sgen(net, 2, 0.3, 0, 0.1, 0, 0.02, 0)
    pp.create_shunt(net, 2, -0.4, 0.01, vn_kv=22, step=2, max_step=3)


def voltage_dependence(net: Net) -> None:
    pp.create_load(net, 2, 6, 3, const_z_p_percent=40, const_i_p_percent=30, const_z_q_percent=90, const_i_q_percent=5)
    pp.create_sgen(net, 2, 1)


def generators(net: Net) -> None:
    pp.create_gen(net, 2, 3, vm_pu=1.01, scaling=0.5, min_q_mvar=-0.1, max_q_mvar=0.1)
    pp.create_switch(net, 2, beside := loaded_bus(net), "b")
    pp.create_gen(net, beside, 1, vm_pu=1.01)
    pp.create_gen(net, 0, 2, vm_pu=1.02)
    pp.create_gen(net, island := pp.create_bus(net, 20), 0, vm_pu=0.99, slack=True)
    line(net, island, far := loaded_bus(net))
    pp.create_dcline(net, 1, far, 0.9, 2, 0.01, 1.012, 0.988)


def equivalents(net: Net) -> None:
    pp.create_ward(net, 2, 0.5, 0.2, 0.3, -0.1)
    pp.create_xward(net, 1, 0.4, 0.1, 0.2, 0.1, 0, 9, 1.01)
    pp.create_impedance(net, 2, loaded_bus(net, 10), 0.02, 0.07, 5, gf_pu=0.001, bf_pu=0.02, gt_pu=0.002, bt_pu=0.01)
    pp.create_ext_grid(net, second := pp.create_bus(net, 20), vm_pu=1.01, va_degree=-141)
    line(net, second, 2)


def stored_options(net: Net) -> None:
    pp.create_gen(net, 2, 1, vm_pu=1.08, min_q_mvar=-0.5, max_q_mvar=0.5)
    pp.create_sgen(net, 1, 1, 2, min_q_mvar=-0.3, max_q_mvar=0.3)
    pp.create_switch(net, 2, line(net, 1, 2), "l", closed=False)
    pp.set_user_pf_options(
        net, trafo_model="pi", enforce_q_lims=True, calculate_voltage_angles=False, neglect_open_switch_branches=True
    )


def profiles(net: Net) -> None:
    time = ["27.03.2016 01:30", "27.03.2016 01:45", "27.03.2016 03:00"]
    pp.create_sgen(net, 2, 2, scaling=0.5, profile="sun")
    net.load["profile"] = "home"
    net["profiles"] = {
        "load": pd.DataFrame({"time": time, "home_pload": [0.2, 0.5, 1], "home_qload": [0.1, 0.3, 0.6]}),
        "renewables": pd.DataFrame({"time": time, "sun": [0, 0.25, 0.75]}),
    }


def version_2(net: Net) -> None:
    trafo(net, 0, loaded_bus(net), **tap("hv", None, step_percent=1.5))
    trafo(net, 0, loaded_bus(net), **tap("lv", None, step_degree=2))
    net.trafo = net.trafo.drop(columns=["tap_changer_type", "tap_dependency_table"], errors="ignore")
    net.trafo["tap_phase_shifter"] = [False, False, True]
    net.load = net.load.filter(regex="^(?!const)").assign(const_z_percent=30.0, const_i_percent=20.0)
    net.version = net.format_version = "2.4.0"


def version_1(net: Net) -> None:
    """Kilowatts, generation counted as negative load, and other names."""
    trafo(net, 0, loaded_bus(net), **tap("hv", None, step_percent=1.5))
    pp.create_sgen(net, 2, -1.2, -0.3)
    pp.create_gen(net, 3, -0.7, vm_pu=1)
    names = {
        "vk_": "vsc_",
        "vkr_": "vscr_",
        "tap_neutral": "tp_mid",
        "tap_step": "tp_st",
        "tap_": "tp_",
        "_mw": "_kw",
        "_mva": "_kva",
    }
    for table in ("trafo", "load", "sgen", "gen"):
        frame = net[table].drop(columns=["tap_changer_type", "tap_dependency_table"], errors="ignore")
        frame[frame.filter(regex="_m(w|va)").columns] *= 1e3
        for new, old in names.items():
            frame.columns = frame.columns.str.replace(new, old)
        net[table] = frame
    net.version = net.format_version = "1.6.1"


def three_phases(net: Net) -> None:
    """A low-voltage grid behind each vector group, with loads and generators in wye and delta."""
    net.sn_mva = 1
    net.ext_grid[["s_sc_max_mva", "rx_max", "x0x_max", "r0x0_max"]] = [900, 0.2, 1.5, 0.3]
    zero = {"vk0_percent": 5, "vkr0_percent": 0.9, "mag0_percent": 300, "mag0_rx": 0.2, "si0_hv_partial": 0.8}
    for column, value in {**zero, "vector_group": "Dyn"}.items():
        net.trafo[column] = value
    for group, shift in (("Dyn", 150), ("Yzn", 330), ("YNyn", 0), ("YNyn", 180), ("Dyn", 30)):
        busbar, end = pp.create_bus(net, 0.4, name=f"{group} busbar"), pp.create_bus(net, 0.4, name=f"End no. {shift}")
        more = {**zero, **tap("lv" if shift else "hv", "Ratio", step_percent=1.5), "vector_group": group, "parallel": 2}
        pp.create_transformer_from_parameters(net, 2, busbar, 0.25, 20, 0.41, 1.2, 4, 0.6, 0.4, shift, **more)
        pp.create_line_from_parameters(net, busbar, end, 0.2, 0.21, 0.08, 800, 0.27, parallel=2)
        pp.create_asymmetric_load(net, end, 0.03, 0.01, 0, 0.008, -0.002, 0, scaling=0.9)
        pp.create_asymmetric_load(net, busbar, 0.01, 0, 0.04, 0, 0.005, 0.01, type="delta")
        pp.create_asymmetric_sgen(net, end, 0, 0, 0.012, 0, 0, 0.002)
    pp.create_asymmetric_sgen(net, 4, 0.01, 0.002, 0, type="delta")
    pp.create_load(net, 4, 0.02, 0.01, type="delta")
    pp.create_sgen(net, 6, 0.02, 0.004, type="wye")
    pp.create_shunt(net, 8, -0.02, 0.001)
    pp.create_switch(net, 2, 5, "t", closed=False)
    pp.create_switch(net, 11, 9, "b", closed=False)
    pp.create_switch(net, 4, pp.create_line_from_parameters(net, 6, 4, 0.3, 0.2, 0.08, 800, 0.2), "l", closed=False)
    far = pp.create_bus(net, 0.4)
    pp.create_impedance(net, 4, far, 0.02, 0.01, 0.1, rft0_pu=0.05, xft0_pu=0.04, gf0_pu=0, bf0_pu=0)
    pp.create_asymmetric_load(net, far, 0, 0.004, 0)
    net.line[["r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km"]] = [0.7, 0.35, 400]


def time_series(net: Net) -> None:
    """Each way in which a `ConstControl` may name its elements and its profiles."""
    named = DFData(pd.DataFrame({"a": [0.5, 1.0, 2.5, 0.0], "b": [1.0, 0.2, 0.4, 0.9], "v": [1.0, 1.01, 1.03, 0.99]}))
    numbered = DFData(pd.DataFrame([[0.1, 0.3], [0.2, -0.4], [0.0, 0.5], [0.6, 0.1]]))
    pp.create_load(net, 1, 0.0, 0.2, scaling=0.5)
    pp.create_sgen(net, 2, 1.0, 0.1)
    pp.create_storage(net, 2, 0.0, 5)
    pp.create_asymmetric_load(net, 2, 0.1, 0.2, 0.3)
    ConstControl(net, "load", "p_mw", [0, 1], ["b", "a"], named, scale_factor=2.0)
    ConstControl(net, "load", "q_mvar", net.load.index.to_numpy(), [0, 1], numbered)
    ConstControl(net, "load", "scaling", 0, "a", named)
    ConstControl(net, "sgen", "scaling", [0], "b", named)
    ConstControl(net, "storage", "p_mw", net.storage.index[0], 1, numbered, order=2)
    ConstControl(net, "storage", "p_mw", [0], ["a"], named, order=1)
    ConstControl(net, "asymmetric_load", "p_b_mw", 0, "a", named)
    ConstControl(net, "ext_grid", "vm_pu", 0, "v", named)
    ConstControl(net, "sgen", "p_mw", 0, "a", named, in_service=False)


def dated_series(net: Net) -> None:
    half_hours = pd.date_range("2024-01-15 18:00", periods=3, freq="30min")
    ConstControl(net, "load", "p_mw", 0, "a", DFData(pd.DataFrame({"a": [0.5, 1.0, 2.5]}, half_hours)))


def save(build: Callable[[Net], None]) -> None:
    build(net := start())
    saved = json.loads(pp.to_json(net))
    empty = [name for name, table in net.items() if isinstance(table, pd.DataFrame) and table.empty]
    kept = {name: member for name, member in saved["_object"].items() if name not in empty}
    members = ",\n".join(f"{json.dumps(name)}: {json.dumps(member)}" for name, member in kept.items())
    folder = Path(__file__).parent / build.__name__
    folder.mkdir(exist_ok=True)
    head = '{"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": {'
    (folder / "feeder.json").write_text(f"{head}\n{members}\n}}}}\n")


for each in (
    lines_and_switches,
    tap_changers,
    tables_of_steps,
    three_windings,
    injections,
    voltage_dependence,
    generators,
    equivalents,
    stored_options,
    profiles,
    three_phases,
    time_series,
    dated_series,
    version_2,
    version_1,
):
    save(each)
