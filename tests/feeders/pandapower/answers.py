"""Write pandapower's answer into each case folder given on the command line. Needs `pip install pandapower`."""

import sys
from pathlib import Path

import pandapower as pp
from pandapower.timeseries import OutputWriter, run_timeseries


def phase_by_phase(net: pp.pandapowerNet) -> list[str]:
    pp.runpp_3ph(net, tolerance_mva=1e-10, max_iteration=100, numba=False)
    rows = ["quantity,name,node,value,angle_deg"]
    for node, phase in enumerate("abc", 1):
        for index, bus in net.res_bus_3ph.fillna(0).iterrows():
            rows.append(f"v_pu,{index},{node},{bus[f'vm_{phase}_pu']:.8f},{bus[f'va_{phase}_degree']:.6f}")
        for index, ka in net.res_line_3ph[f"i_{phase}_ka"].dropna().items():
            rows.append(f"limited,line{index},{node},{ka * 1e3:.5f},")
        for index, ends in net.res_trafo_3ph.dropna().iterrows():
            mva = max(abs(complex(ends[f"p_{phase}_{at}_mw"], ends[f"q_{phase}_{at}_mvar"])) for at in ("hv", "lv"))
            rows.append(f"limited,trafo{index},{node},{mva * 1e3:.5f},")
    return rows


def row_by_row(net: pp.pandapowerNet) -> list[str]:
    steps = list(net.controller.object[0].data_source.df.index)
    logged = [("res_ext_grid", "p_mw"), ("res_bus", "vm_pu")]
    writer = OutputWriter(net, steps, output_path=None, log_variables=logged)
    net.controller["recycle"] = False
    run_timeseries(net, steps, verbose=False, tolerance_mva=1e-9, numba=False)
    results = zip(writer.output["res_ext_grid.p_mw"][0], writer.output["res_bus.vm_pu"][2], strict=True)
    return ["source_kw,v_pu_of_bus_2"] + [f"{mw * 1e3:.5f},{v_pu:.8f}" for mw, v_pu in results]


for case in map(Path, sys.argv[1:]):
    net = pp.from_json(str(case / "feeder.json"))
    pp.runpp(net, tolerance_mva=1e-9, max_iteration=100, numba=False)
    source_mw = net.res_ext_grid.p_mw.sum() + net.res_gen.p_mw[net.gen.slack].sum()
    loss_mw = sum(net[f"res_{kind}"].pl_mw.sum() for kind in ("line", "trafo", "trafo3w", "impedance"))
    resistive = net.res_switch[net.switch.z_ohm > 0]
    loss_mw += resistive.p_from_mw.sum() + resistive.p_to_mw.sum()
    rows = [
        "quantity,name,node,value,angle_deg",
        f"source_kw,,,{source_mw * 1e3:.5f},",
        f"loss_kw,,,{loss_mw * 1e3:.5f},",
    ]
    buses = net.res_bus.fillna(0).sort_index()
    rows += [f"v_pu,{index},1,{bus.vm_pu:.8f},{bus.va_degree:.6f}" for index, bus in buses.iterrows()]
    currents = net.res_line.i_ka.dropna()
    rows += [f"current_a,line{index},,{ka * 1e3:.5f}," for index, ka in currents.items()]
    (case / "settled.csv").write_text("\n".join(rows) + "\n")
    for name, applies, solve in (
        ("phases.csv", "r0_ohm_per_km" in net.line, phase_by_phase),
        ("series.csv", not net.controller.empty, row_by_row),
    ):
        if applies:
            (case / name).write_text("\n".join(solve(pp.from_json(str(case / "feeder.json")))) + "\n")
