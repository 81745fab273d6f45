//! Gives each bus its base voltage: the listed one that is nearest to its voltage with no load.

use gridbit_powerflow::{Bus, ControlMode, Network, NetworkError, Node, PowerFlow, Shunt, Unsolved};

use super::assemble::Assembly;
use super::circuit::Circuit;
use super::classes::{Source, Transformer};
use super::options::Options;

const DEFAULT_BASES_KV: [f64; 7] = [0.208, 0.48, 12.47, 24.9, 34.5, 115.0, 230.0];
/// How far from a nameplate voltage a bus may be before that is taken to be line to neutral.
const MOST_NAMEPLATE_MISFIT: f64 = 0.3;

/// Does what `CalcVoltageBases` does, though the sums wait until a voltage is about to change or the circuit is whole.
pub(super) fn apply_list(options: &mut Options) {
    options.applied_bases_kv = Some(options.listed_bases_kv.clone().unwrap_or(DEFAULT_BASES_KV.into()));
    options.bus_bases_kv.clear();
}

/// Sets the bases in `assembly`, and gives those that it had to find from a voltage.
pub(super) fn assign(circuit: &Circuit, assembly: &mut Assembly) -> Result<Vec<(String, f64)>, NetworkError> {
    let options = &circuit.options;
    let is_known = |bus: &Bus| options.bus_bases_kv.contains_key(&bus.name);
    let buses = &assembly.network.buses;
    let levels_kv = if buses.iter().all(is_known) { vec![0.0; buses.len()] } else { unloaded_levels_kv(assembly)? };
    let listed = options.applied_bases_kv.as_ref().or(options.listed_bases_kv.as_ref());
    let nameplates = nameplates_kv(circuit);
    let to_neutral: Vec<f64> =
        nameplates.iter().flat_map(|kv| [*kv, kv * 3f64.sqrt(), kv * 3f64.sqrt() / 2.0]).collect();
    let mut newly_found = Vec::new();
    for (bus, level_kv) in assembly.network.buses.iter_mut().zip(levels_kv) {
        let misfit = |base_kv: &f64| (1.0 - level_kv / base_kv).abs();
        let nearest = |bases: &[f64]| bases.iter().copied().min_by(|a, b| misfit(a).total_cmp(&misfit(b)));
        let found = match listed {
            Some(listed) => nearest(listed),
            None => {
                nearest(&nameplates).filter(|kv| misfit(kv) < MOST_NAMEPLATE_MISFIT).or_else(|| nearest(&to_neutral))
            }
        };
        bus.base_kv = options.bus_bases_kv.get(&bus.name).copied().or(found).unwrap_or(bus.base_kv);
        newly_found.extend((level_kv > 0.0).then(|| (bus.name.clone(), bus.base_kv)));
    }
    Ok(newly_found)
}

fn unloaded_levels_kv(assembly: &Assembly) -> Result<Vec<f64>, NetworkError> {
    let network = &assembly.network;
    network.claim_memory()?;
    let mut unloaded = Network::default();
    (unloaded.buses, unloaded.sources) = (network.buses.clone(), network.sources.clone());
    (unloaded.lines, unloaded.transformers) = (network.lines.clone(), network.transformers.clone());
    // OpenDSS leaves out what is in shunt, but for reactors of one phase, which may be all that earths a neutral.
    let earths = |shunt: &&Shunt| shunt.name.starts_with("reactor.") && shunt.across.len() == 1;
    unloaded.shunts = network.shunts.iter().filter(earths).cloned().collect();
    unloaded.sources.iter_mut().for_each(|source| source.kv_shape = None);
    let mut flow = PowerFlow::new(unloaded)?;
    flow.set_control_mode(ControlMode::Off);
    let mut levels_kv = vec![0.0; network.buses.len()];
    // If even this fails, the power flow proper fails too and says where, whatever the bases.
    _ = find_levels(&mut flow, &assembly.nodes, &mut levels_kv);
    if levels_kv.contains(&0.0) {
        // A de-energised bus may be switched in later, and then needs its true base.
        let lines = network.lines.iter().filter(|it| !(it.from.open.is_empty() && it.to.open.is_empty()));
        let transformers = network.transformers.iter().filter(|it| it.windings.iter().any(|winding| winding.open));
        for name in
            lines.map(|it| format!("line.{}", it.name)).chain(transformers.map(|it| format!("transformer.{}", it.name)))
        {
            flow.set_closed(&name, true)?;
        }
        _ = find_levels(&mut flow, &assembly.nodes, &mut levels_kv);
    }
    Ok(levels_kv)
}

/// Fills in the line-to-line voltage that the first live node of each bus implies. All bases are still 1 kV.
fn find_levels(flow: &mut PowerFlow, nodes: &[Vec<Node>], levels_kv: &mut [f64]) -> Result<(), Unsolved> {
    let names = flow.nodes().to_vec();
    let solution = flow.solve()?;
    for (bus, level_kv) in levels_kv.iter_mut().enumerate().filter(|(_, level_kv)| **level_kv == 0.0) {
        let find = |&node: &Node| names.binary_search_by_key(&(bus, node), |name| (name.bus, name.node)).ok();
        let live =
            || nodes[bus].iter().filter_map(find).filter(|&at| solution.is_energised(at)).map(|at| solution.v_pu(at));
        // A neutral that happens to be connected first says nothing of the level.
        let highest = live().fold(0.0, f64::max);
        *level_kv = live().find(|&kv| kv > 0.1 * highest).unwrap_or(0.0);
    }
    Ok(())
}

fn nameplates_kv(circuit: &Circuit) -> Vec<f64> {
    let sources = circuit.objects.iter().filter_map(|it| it.body::<Source>()).map(Source::base_kv);
    let windings = circuit.objects.iter().filter(|it| it.class != "xfmrcode").filter_map(|it| it.body::<Transformer>());
    let mut nameplates: Vec<f64> =
        sources.chain(windings.flat_map(Transformer::rated_kv)).filter(|&kv| kv > 0.0).collect();
    nameplates.sort_by(f64::total_cmp);
    nameplates.dedup();
    nameplates
}
