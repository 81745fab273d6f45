//! What a reader ignores gets a warning if it could hide an overload, and else a note or nothing.

use std::fs;

use gridbit_formats::feeder::{self, Error, Read};
use serde_json::{Value, json};

use crate::support::from_root;

fn read(name: &str, text: &str) -> Result<Read, Error> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), text).unwrap();
    feeder::read_in_full(&folder.path().join(name))
}

#[derive(Clone, Copy, Debug)]
enum Said {
    Warning(&'static str),
    Note(&'static str),
    Nothing,
}
use Said::{Note, Nothing, Warning};

#[track_caller]
fn assert_says(read: &Read, expected: Said, input: &str) {
    let fits = match (expected, &read.warnings[..], &read.notes[..]) {
        (Warning(words), [only], []) | (Note(words), [], [only]) => only.contains(words),
        (Nothing, [], []) => true,
        _ => false,
    };
    assert!(fits, "{input}\nwanted {expected:?}, got warnings {:?} and notes {:?}", read.warnings, read.notes);
}

/// The transformer's high side is rated 100 / (√3 × 11) = 5.25 A.
const SCRIPT: &str = "New Circuit.c basekv=11 bus1=g
New Transformer.t buses=[g k] conns=[delta wye] kvs=[11 0.4] kvas=[100 100]
New Line.l k b normamps=200
New Load.h bus1=b kv=0.4 kw=40
New LoadShape.a mult=[1 2]
New LoadShape.b mult=[3 4]
";

#[test]
fn opendss_scripts() {
    for (lines, expected) in [
        ("", Nothing),
        ("New Storage.s bus1=b kv=0.4 state=discharging", Nothing),
        ("New Storage.s bus1=b kv=0.4 %stored=50 kw=-5", Nothing),
        ("New Storage.s bus1=b kv=0.4", Nothing),
        ("New Storage.s bus1=b kv=0.4 state=discharging %stored=20", Nothing),
        ("New Storage.s bus1=b kv=0.4 state=discharging enabled=no", Nothing),
        ("Load.h.daily=a duty=b", Warning("load.h: its duty shape is ignored")),
        ("Load.h.daily=a duty=a", Nothing),
        ("Load.h.duty=b", Nothing),
        ("Load.h.yearly=a\nSet mode=daily", Warning("its yearly shape is ignored")),
        ("Load.h.yearly=a daily=b", Note("its daily shape is ignored")),
        ("Load.h.yearly=a daily=b\nSet loadshapeclass=daily", Warning("its daily shape is ignored")),
        ("Vsource.source.daily=a duty=b", Warning("vsource.source: its duty shape")),
        ("New LoadShape.s npts=4 mult=[1 2]\nLoad.h.daily=s", Warning("filled up with zeros")),
        ("New LoadShape.s npts=2 mult=[1 2 9]\nLoad.h.daily=s", Warning("the rest are ignored")),
        ("New LoadShape.s npts=2 mult=[1 2 9]", Nothing),
        ("Load.h.daily=a\nSet hour=18", Note("main.dss:8: `Set hour`")),
        ("Load.h.daily=a\nSet time=(18, 0)", Note("`Set time`")),
        ("Load.h.daily=a\nSet hour=18\nSet hour=0", Nothing),
        ("Set hour=18", Nothing),
        ("Load.h.daily=a\nSet hour=18 mode=daily", Nothing),
        ("Load.h.daily=a\nSet mode=time", Warning("its daily shape is ignored")),
        ("Load.h.daily=a\nSet loadmodel=admittance", Warning("admittances follow their shapes")),
        ("New LoadShape.s npts=2 hour=[6 24] mult=[1 2]\nLoad.h.daily=s", Warning("rises from zero")),
        ("Set loadmult=2 mode=peakday", Warning("ignores `LoadMult`")),
        ("Solve mode=M2", Warning("not drawn at random")),
        ("Solve mode=faultstudy", Note("mode is ignored")),
        ("Solve mode=M1\nSet mode=snap", Warning("`LoadMult` stays")),
        ("Solve mode=faultstudy\nSet mode=snap", Nothing),
        ("New Fault.f bus1=b\nSolve mode=faultstudy\nSet mode=snap", Warning("faults stay on")),
        ("New Reactor.r bus1=b phases=1 z1=[1 9]", Warning("a third of its `Z1`")),
        ("Set class=load", Warning("with its class")),
        ("Load.h.model=4 cvrcurve=a", Warning("its `CVRcurve` is ignored")),
        ("New Generator.g bus1=b kv=0.4 kw=5 dispmode=price dispvalue=30", Warning("it never runs")),
        ("New Generator.g bus1=b kv=0.4 kw=5 model=7", Warning("keeps the sign")),
        ("New Generator.g bus1=b.1 kv=0.23 phases=1 kw=5", Warning("give `Phases` first")),
        ("New Generator.g bus1=b.1 phases=1 kv=0.23 kw=5", Nothing),
        ("New PVSystem.p bus1=b.1.2 phases=1 conn=delta kv=0.4", Warning("one phase in delta")),
        ("New Fault.f bus1=b ontime=0.1", Warning("never strikes")),
        ("New Fault.f bus1=b temporary=yes", Warning("never clears")),
        ("New Isource.i bus1=b amps=5 frequency=300", Note("gives no current")),
        ("Transformer.t.xrconst=yes basefreq=50", Warning("`XRConst`")),
        ("New EnergyMeter.m line.l 1 action=take option=(r)", Nothing),
        ("New SwtControl.s switchedobj=line.l normal=open action=close", Warning("not after its delay")),
        ("New SwtControl.s switchedobj=line.l action=close", Nothing),
        ("New Capacitor.k b kv=0.4 kvar=9 conn=delta numsteps=3", Warning("twice its rating")),
        ("New RegControl.r t 2\nSolve mode=daily\nDisable RegControl.r", Warning("not where OpenDSS would leave it")),
        ("Line.l.emergamps=150", Warning("line.l, emergamps: this rating is ignored")),
        ("Line.l.emergamps=300 ratings=[100]", Nothing),
        ("Line.l.seasons=2 ratings=[200 160]", Warning("line.l, ratings")),
        ("New LineCode.c emergamps=100", Warning("linecode.c, emergamps")),
        ("Transformer.t.normamps=5", Warning("transformer.t, normamps")),
        ("Transformer.t.normamps=5.25 emerghkva=150", Nothing),
        ("Transformer.t.emerghkva=90", Warning("transformer.t, emerghkva")),
        ("Edit Load.absent kw=5", Warning("main.dss:7: Load.absent: there is no such object")),
        ("BatchEdit Load.x.* kw=5", Warning("matches nothing")),
        ("Edit Monitor.absent mode=1", Note("does nothing")),
        ("Set normvminpu=0.94", Note("`min_v_pu`")),
        ("Load.h.rneut=10", Note("`Rneut`")),
        ("New RegControl.r transformer=t\nSet controlmode=off", Note("regcontrol.r: it does not act")),
    ] {
        assert_says(&read("main.dss", &format!("{SCRIPT}{lines}")).unwrap(), expected, lines);
    }
}

#[test]
fn one_warning_counts_all_of_its_kind_and_names_the_first() {
    let generators = ["x", "y", "z"]
        .map(|name| format!("New Generator.{name} bus1=b kv=0.4 dispmode=price dispvalue=1000\n"))
        .concat();
    let found = read("main.dss", &format!("{SCRIPT}{generators}")).unwrap();
    assert_says(&found, Warning("main.dss:7: generator.x (first of 3): "), &generators);
}

#[test]
fn a_cleared_circuit_leaves_no_warning() {
    assert_says(&read("main.dss", &format!("{SCRIPT}Edit Load.x kw=1\nClear\n{SCRIPT}")).unwrap(), Nothing, "");
}

#[test]
fn a_converted_feeder_keeps_its_warnings() {
    let convert = |from: &Read| read("a.ron", &feeder::to_ron_with_warnings(&from.network, &from.warnings)).unwrap();
    let original =
        read("main.dss", &format!("{SCRIPT}New Generator.g bus1=b kv=0.4 dispmode=price dispvalue=1000")).unwrap();
    let twice = convert(&convert(&original));
    assert_eq!(twice.warnings, [format!("before conversion, {}", original.warnings[0])]);
    assert_eq!(twice.network, original.network);
}

/// A network whose tables have one row each, with the members of `changes` merged in. Each member has its own line.
fn pandapower(changes: &Value) -> Result<Read, Error> {
    let mut members = json!({
        "version": "3.0.0",
        "bus": [{"vn_kv": 10}, {"vn_kv": 0.4}, {"vn_kv": 0.4}],
        "ext_grid": [{"bus": 0, "vm_pu": 1, "va_degree": 0}],
        "trafo": [{"hv_bus": 0, "lv_bus": 1, "sn_mva": 0.4, "vn_hv_kv": 10, "vn_lv_kv": 0.4, "vk_percent": 4,
            "vkr_percent": 1, "pfe_kw": 0, "i0_percent": 0}],
        "line": [{"from_bus": 1, "to_bus": 2, "length_km": 1, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.1,
            "c_nf_per_km": 0, "max_i_ka": 0.2}],
        "load": [{"bus": 2, "p_mw": 0.01, "q_mvar": 0}],
    });
    for (name, change) in changes.as_object().unwrap() {
        match (members[name].as_array_mut(), change.as_object()) {
            (Some(rows), Some(cells)) => {
                rows.iter_mut().for_each(|row| row.as_object_mut().unwrap().extend(cells.clone()))
            }
            _ => members[name] = change.clone(),
        }
    }
    let line = |(name, member): (&String, &Value)| {
        let Some(rows) = member.as_array() else { return format!("{name:?}: {member}") };
        let mut columns = json!({});
        for (index, row) in rows.iter().enumerate() {
            columns["in_service"][index.to_string()] = true.into();
            row.as_object()
                .unwrap()
                .iter()
                .for_each(|(column, cell)| columns[column][index.to_string()] = cell.clone());
        }
        format!("{name:?}: {columns}")
    };
    let lines: Vec<String> = members.as_object().unwrap().iter().map(line).collect();
    read("net.json", &format!("{{\n{}\n}}", lines.join(",\n")))
}

#[test]
fn pandapower_networks() {
    let controller = |class: &str| json!({"object": {"_class": class}});
    let battery = |mw: f64| json!({"storage": [{"bus": 2, "p_mw": mw, "q_mvar": 0}]});
    let generator = json!([{"bus": 2, "p_mw": 0, "vm_pu": 1, "max_q_mvar": 0.1}]);
    // The transformer's low side is rated 0.4 / (√3 × 0.4) = 0.577 kA.
    let switch = |ka: f64| json!({"switch": [{"bus": 1, "element": 0, "et": "t", "closed": true, "in_ka": ka}]});
    for (changes, expected) in [
        (json!({}), Nothing),
        (json!({"line": {"max_loading_percent": 80}}), Warning("line 0: `max_loading_percent` is ignored")),
        (json!({"trafo": {"max_loading_percent": 80}}), Warning("`ratings_kva`")),
        (json!({"line": {"max_loading_percent": 100}, "trafo": {"max_loading_percent": null}}), Nothing),
        (json!({"bus": {"min_vm_pu": 0.9, "max_vm_pu": 1.1}}), Note("bus 0 (first of 3): the file's voltage limits")),
        (json!({"bus": {"max_vm_pu": 1.1}}), Note("`max_v_pu`")),
        (json!({"bus": {"min_vm_pu": 0, "max_vm_pu": 2}}), Nothing),
        (json!({"ext_grid": {"max_p_mw": 0.3}}), Note("`supplier.capacity_kw`")),
        (
            json!({"controller": [controller("ConstControl"), controller("ConstControl")]}),
            Warning("of 2): the time series"),
        ),
        (json!({"controller": [controller("DiscreteTapControl")]}), Warning("controller 0: the tap controller")),
        (json!({"controller": [controller("DERController")]}), Warning("the controller is ignored")),
        (json!({"controller": [{"object": null, "in_service": false}]}), Nothing),
        (json!({"controller": {"object": 3}}), Warning("cannot be read")),
        (json!({"protection": [controller("Fuse")]}), Warning("never trips")),
        (battery(-0.01), Warning("storage 0: the battery delivers")),
        (battery(0.01), Warning("never fills")),
        (battery(0.0), Nothing),
        (json!({"load": {"profile": "H0-A"}}), Warning("lacks the time series")),
        (json!({"load": {"profile": "H0-A"}, "profiles": {}}), Warning("lacks the time series")),
        (json!({"gen": generator}), Warning("gen 0: it holds its voltage")),
        (json!({"gen": generator, "user_pf_options": {"enforce_q_lims": true}}), Nothing),
        (switch(0.57), Warning("`in_ka` is ignored")),
        (switch(0.58), Nothing),
        (
            json!({"trafo": {"tap_side": "hv", "tap_pos": 1, "tap_neutral": 0, "tap_step_percent": 2.5}}),
            Warning("`tap_changer_type` is empty"),
        ),
        (
            json!({"asymmetric_load": [{"bus": 2, "p_a_mw": 0.01, "p_b_mw": 0, "p_c_mw": 0, "q_a_mvar": 0,
                "q_b_mvar": 0, "q_c_mvar": 0}]}),
            Warning("one phase does not show"),
        ),
    ] {
        assert_says(&pandapower(&changes).unwrap(), expected, &changes.to_string());
    }
}

#[test]
fn a_frequency_that_is_given_must_be_one() {
    for wrong in [Value::Null, json!(0), json!("fifty")] {
        let error = pandapower(&json!({"f_hz": wrong})).err().unwrap();
        assert!(error.cause == "f_hz is not a frequency" && error.line > Some(1), "{error}");
    }
    assert!(pandapower(&json!({"f_hz": 60})).is_ok());
}

#[test]
fn matpower_cases() {
    let case = "function mpc = c\nmpc.baseMVA = 1;
        mpc.bus = [1 3 0 0 0 0 1 1 0 10 1 2 0; 2 2 1 0 0 0 1 1 0 10 1 2 0];
        mpc.gen = [1 0 0 1 -1 1 1 1; 2 0 0 Inf -Inf 1 1 1];
        mpc.branch = [1 2 0.01 0.01 0 0 0 0 0 0 1];\n";
    for (line, expected) in [
        ("", Nothing),
        ("mpc.gen(2, 4) = 0.5;", Warning("row 2 of gen: it holds its voltage")),
        ("mpc.dcline = [1 2 1 5];", Warning("line 6: `mpc.dcline`")),
        ("mpc.bus(:, 13) = 0.9;", Note("row 1 of bus (first of 2): the file's voltage limits")),
    ] {
        assert_says(&read("c.m", &format!("{case}{line}")).unwrap(), expected, line);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_public_feeders_get_no_warning() {
    let entries = "opendss/ieee13/IEEE13Nodeckt.dss opendss/ieee34/ieee34Mod1.dss opendss/ieee123/IEEE123Master.dss \
        opendss/ieee8500/Master.dss opendss/european_lv/Master.dss matpower/case33bw.m matpower/case69.m \
        matpower/case141.m pandapower/cigre_lv.json pandapower/mv_oberrhein.json pandapower/1-LV-semiurb4--0-sw.json";
    for entry in entries.split(' ') {
        let read = feeder::read_in_full(&from_root("../shared/feeders").join(entry)).unwrap();
        assert!(read.warnings.is_empty(), "{entry}: {:?}", read.warnings);
    }
}
