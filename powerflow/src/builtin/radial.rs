//! Synthetic radial low-voltage feeders of any size.
//!
//! An 11 kV source feeds one transformer for each district. A district is a random tree of four-wire cables with a
//! single-phase home at every bus but its busbar. Each cable is the smallest that carries its current and keeps to its
//! share of the voltage drop: its length over that of the longest path through it, so that no path's shares exceed 1.

use std::f64::consts::{FRAC_PI_2, TAU};

use gridbit_engine::{Stream, Streams};
use gridbit_input::caps::MOST_BUSES;
use gridbit_input::settings::Problem;
use serde::Deserialize;

use crate::{Bus, Injection, Line, Network, Node, Rating, Source, Terminal, Transformer, Winding};

const SOURCE: &str = "source";
const SOURCE_KV: f64 = 11.0;
const LOW_KV: f64 = 0.4;
const SQRT_3: f64 = 1.732_050_807_568_877_2;
const PHASES: [Node; 3] = [1, 2, 3];
/// The voltage at which currents are reckoned. No bus falls so low.
const DESIGN_PU: f64 = 0.9;
/// From the busbar to any home.
const MOST_DROP_PU: f64 = 0.04;
/// How often a bus starts a side street in place of going on along the last one.
const BRANCHING_CHANCE: f64 = 0.2;
/// Assumed figures for aluminium cables of 35, 95, 150 and 240 mm²: ohms a kilometre, and amperes.
const CABLES: [(f64, f64); 4] = [(0.868, 120.0), (0.320, 215.0), (0.206, 275.0), (0.125, 360.0)];
const CABLE_X_OHM_PER_KM: f64 = 0.08;
const TRANSFORMERS_KVA: [f64; 8] = [25.0, 50.0, 100.0, 160.0, 250.0, 400.0, 630.0, 1000.0];

/// What [`radial`] builds. Every field has a default.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RadialSettings {
    /// All buses, the source's included: 100.
    pub buses: usize,
    /// Chooses the layout, the lengths and the loads: 0.
    pub seed: u64,
    /// The most low-voltage buses behind one transformer: 100.
    pub buses_per_transformer: usize,
    /// The mean load of a home, each being from half to one and a half times this: 1.5.
    pub load_kw: f64,
    /// Of every home, lagging: 0.95.
    pub power_factor: f64,
    /// The mean length of a cable, each being from half to one and a half times this: 20.
    pub span_m: f64,
    /// The largest share of any rating that the homes may take: 0.6.
    pub loading: f64,
}

impl Default for RadialSettings {
    fn default() -> Self {
        Self {
            buses: 100,
            seed: 0,
            buses_per_transformer: 100,
            load_kw: 1.5,
            power_factor: 0.95,
            span_m: 20.0,
            loading: 0.6,
        }
    }
}

impl RadialSettings {
    fn check(&self) -> Result<(), Problem> {
        let ranges = [
            ("buses", self.buses as f64, 3.0, MOST_BUSES as f64),
            ("buses_per_transformer", self.buses_per_transformer as f64, 2.0, MOST_BUSES as f64),
            ("load_kw", self.load_kw, 0.0, 1000.0),
            ("power_factor", self.power_factor, 0.7, 1.0),
            ("span_m", self.span_m, 1.0, 1000.0),
            ("loading", self.loading, 0.01, 1.0),
        ];
        match ranges.into_iter().find(|(_, value, least, most)| !(least..=most).contains(&value)) {
            Some((field, value, least, most)) => {
                Err(Problem::new(field, format!("{value} is out of range"), format!("give from {least} to {most}")))
            }
            None => Ok(()),
        }
    }
}

/// A synthetic three-phase 400 V feeder that is within its ratings, and above 0.9 pu, while nothing is added to it.
///
/// Buses are `source`, then `1`, `2` and so on. The cable, transformer and home at bus `7` are `line7`, `transformer7`
/// and `home7`. Positions are in metres.
pub fn radial(settings: &RadialSettings) -> Result<Network, Problem> {
    settings.check()?;
    gridbit_input::memory::claim_each(settings.buses, 1800)?;
    let name = format!("Synthetic radial feeder of {} buses, seed {}", settings.buses, settings.seed);
    let mut network = Network { name, ..Network::default() };
    network.buses.push(Bus { name: SOURCE.into(), base_kv: SOURCE_KV, position: Some((0.0, 0.0)) });
    network.sources.push(Source {
        name: SOURCE.into(),
        at: Terminal::new(SOURCE, PHASES),
        kv: SOURCE_KV / SQRT_3,
        angles_deg: vec![0.0, -120.0, 120.0],
        ..Source::default()
    });
    let low_buses = settings.buses - 1;
    let districts = low_buses.div_ceil(settings.buses_per_transformer);
    let columns = districts.isqrt();
    for district in 0..districts {
        let size = low_buses / districts + usize::from(district < low_buses % districts);
        let pitch_m = 4.0 * settings.span_m * (low_buses as f64 / districts as f64).sqrt();
        let centre = ((1 + district % columns) as f64 * pitch_m, (district / columns) as f64 * pitch_m);
        let mut random = Streams::new(settings.seed).named("radial feeder").numbered(district as u64).stream();
        add_district(&mut network, &grow(size, centre, settings, &mut random), settings);
    }
    Ok(network)
}

/// A bus of a district, with the cable that feeds it. The first is the busbar, which has neither cable nor home.
#[derive(Clone, Copy, Default)]
struct Site {
    parent: usize,
    length_m: f64,
    heading_rad: f64,
    position: (f64, f64),
    phase: usize,
    kw: f64,
    /// The load on each phase here and beyond.
    carried_kw: [f64; 3],
    from_busbar_m: f64,
    /// From the busbar to the furthest bus beyond this one.
    longest_path_m: f64,
}

fn grow(size: usize, centre: (f64, f64), settings: &RadialSettings, random: &mut Stream) -> Vec<Site> {
    let mut sites = vec![Site { position: centre, heading_rad: random.uniform(0.0, TAU), ..Site::default() }];
    for index in 1..size {
        let (parent, turn_rad) = match random.chance(BRANCHING_CHANCE) {
            true => (random.index(index), if random.chance(0.5) { FRAC_PI_2 } else { -FRAC_PI_2 }),
            false => (index - 1, 0.0),
        };
        let heading_rad = sites[parent].heading_rad + turn_rad + random.uniform(-0.3, 0.3);
        let length_m = settings.span_m * random.uniform(0.5, 1.5);
        let (x, y) = sites[parent].position;
        sites.push(Site {
            parent,
            length_m,
            heading_rad,
            position: (x + length_m * libm::cos(heading_rad), y + length_m * libm::sin(heading_rad)),
            phase: index % 3,
            kw: settings.load_kw * random.uniform(0.5, 1.5),
            from_busbar_m: sites[parent].from_busbar_m + length_m,
            ..Site::default()
        });
    }
    for index in (1..size).rev() {
        let (earlier, later) = sites.split_at_mut(index);
        let site = &mut later[0];
        site.carried_kw[site.phase] += site.kw;
        site.longest_path_m = site.longest_path_m.max(site.from_busbar_m);
        let parent = &mut earlier[site.parent];
        parent.carried_kw.iter_mut().zip(site.carried_kw).for_each(|(sum, kw)| *sum += kw);
        parent.longest_path_m = parent.longest_path_m.max(site.longest_path_m);
    }
    sites
}

fn add_district(network: &mut Network, sites: &[Site], settings: &RadialSettings) {
    let first = network.buses.len();
    let name = |index: usize| (first + index).to_string();
    let kvar_per_kw = libm::tan(libm::acos(settings.power_factor));
    network.transformers.push(transformer(&name(0), &sites[0], settings));
    for (index, site) in sites.iter().enumerate() {
        let bus = name(index);
        if index > 0 {
            network.lines.push(cable(&name(site.parent), &bus, site, settings));
            network.loads.push(Injection {
                name: format!("home{bus}"),
                bus: bus.clone(),
                across: vec![(PHASES[site.phase], 0)],
                kv: LOW_KV / SQRT_3,
                kw: site.kw,
                kvar: site.kw * kvar_per_kw,
                ..Injection::default()
            });
        }
        network.buses.push(Bus { name: bus, base_kv: LOW_KV, position: Some(site.position) });
    }
}

/// The least and the greatest of the currents in a site's three phases.
fn design_currents_a(site: &Site, settings: &RadialSettings) -> (f64, f64) {
    let [a, b, c] = site.carried_kw.map(|kw| kw / settings.power_factor / (DESIGN_PU * LOW_KV / SQRT_3));
    (a.min(b).min(c), a.max(b).max(c))
}

fn cable(from: &str, to: &str, site: &Site, settings: &RadialSettings) -> Line {
    let (least_a, most_a) = design_currents_a(site, settings);
    let allowed_v_per_km = MOST_DROP_PU * LOW_KV * 1e3 / SQRT_3 / (site.longest_path_m / 1e3);
    let needed = |&(r_ohm_per_km, rating_a): &(f64, f64)| {
        // The neutral carries at most the difference between the phases.
        let drop_v_per_km = (2.0 * most_a - least_a) * libm::hypot(r_ohm_per_km, CABLE_X_OHM_PER_KM);
        f64::max(most_a / (settings.loading * rating_a), drop_v_per_km / allowed_v_per_km).ceil().max(1.0)
    };
    let size = CABLES.iter().find(|size| needed(size) == 1.0).unwrap_or(&CABLES[CABLES.len() - 1]);
    let in_parallel = needed(size);
    // All phases return through a neutral that is as thick as one of them.
    let matrix = |ohm_per_km: f64| {
        let ohm = ohm_per_km * site.length_m / 1e3 / in_parallel;
        PHASES.map(|row| PHASES.map(|column| if row == column { 2.0 * ohm } else { ohm }).into()).into()
    };
    Line {
        name: format!("line{to}"),
        from: Terminal::new(from, PHASES),
        to: Terminal::new(to, PHASES),
        r_ohm: matrix(size.0),
        x_ohm: matrix(CABLE_X_OHM_PER_KM),
        rating_a: Some(Rating::Stated(size.1 * in_parallel)),
        ..Line::default()
    }
}

/// A delta-wye transformer, with an assumed 1 % of resistance and 4 % of reactance.
fn transformer(busbar: &str, site: &Site, settings: &RadialSettings) -> Transformer {
    let needed_kva = SQRT_3 * LOW_KV * design_currents_a(site, settings).1 / settings.loading;
    let kva = TRANSFORMERS_KVA.into_iter().find(|&kva| kva >= needed_kva).unwrap_or((needed_kva / 1e3).ceil() * 1e3);
    let winding = |bus: &str, across: [(Node, Node); 3], kv| Winding {
        bus: bus.into(),
        across: across.into(),
        kv,
        kva,
        r_percent: 0.5,
        tap: 1.0,
        ..Winding::default()
    };
    Transformer {
        name: format!("transformer{busbar}"),
        windings: vec![
            winding(SOURCE, [(1, 2), (2, 3), (3, 1)], SOURCE_KV),
            winding(busbar, [(1, 0), (2, 0), (3, 0)], LOW_KV / SQRT_3),
        ],
        x_percent: vec![4.0],
        rating_kva: Some(Rating::Stated(kva)),
        ..Transformer::default()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::PowerFlow;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 100, ..ProptestConfig::default() })]

        #[test]
        fn any_feeder_is_a_tree_within_its_limits(
            (buses, buses_per_transformer, seed) in (3..400_usize, 2..400_usize, any::<u64>()),
            (load_kw, power_factor, span_m, loading) in (0.0..30.0, 0.7..=1.0, 1.0..300.0, 0.1..=1.0),
        ) {
            let settings = RadialSettings { buses, seed, buses_per_transformer, load_kw, power_factor, span_m, loading };
            let network = radial(&settings).unwrap();
            prop_assert_eq!(network.buses.len(), buses);
            prop_assert_eq!(network.lines.len() + network.transformers.len(), buses - 1);
            let mut flow = PowerFlow::new(network).unwrap();
            let solution = flow.solve().unwrap();
            prop_assert!(solution.voltages().all(|node| node.energised && (0.9..1.05).contains(&node.v_pu)));
            prop_assert!(solution.limited().all(|(limit, value)| value <= loading * limit.rating.value()));
        }
    }

    #[test]
    fn the_seed_alone_chooses_the_feeder() {
        let loads = |seed| radial(&RadialSettings { seed, ..RadialSettings::default() }).unwrap().loads;
        assert_eq!(loads(1), loads(1));
        assert_ne!(loads(1), loads(2));
    }

    #[test]
    fn a_setting_out_of_range_is_named() {
        let refused = |settings| radial(&settings).unwrap_err().path;
        assert_eq!(refused(RadialSettings { buses: usize::MAX, ..RadialSettings::default() }), "buses");
        assert_eq!(refused(RadialSettings { load_kw: f64::NAN, ..RadialSettings::default() }), "load_kw");
    }
}
