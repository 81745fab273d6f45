"""Write pandapower's answer into each case folder given on the command line. Needs `pip install pandapower`."""

import sys
from pathlib import Path

import pandapower as pp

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
