//! What runs on one AC network share: its factors, its play with no controlled load, and its survey.
//!
//! Each result is kept under all that it is worked out from, and keys are compared in full. So a run gets the same bits
//! whether or not another has gone before it.

use std::sync::Arc;

use gridbit_engine::{Memo, Time};
use gridbit_powerflow::{Network, NetworkError, PowerFlow};

use super::baseline::Play;
use super::{AcFeeder, Pair};
use crate::check::Curve;
use crate::feeder::{Demand, Grain, Survey, Uncontrolled};

/// A study takes its combinations in order, so its threads work on one or two at a time.
const KEPT: usize = 2;
/// A survey's guarantee rests on about a dozen solves.
const KEPT_TRIALS: usize = 12 * KEPT;

/// The AC networks that were prepared last, with what is known of each. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct PreparedNetworks(Arc<Memo<Basis, Result<Arc<Prepared>, NetworkError>, KEPT>>);

/// A network, and the settings that bear on all that is kept of it.
#[derive(PartialEq)]
pub(super) struct Basis {
    pub(super) network: Arc<Network>,
    pub(super) band_pu: [Option<f64>; 2],
    pub(super) has_controls: bool,
    pub(super) plays_shapes: bool,
    pub(super) power_factor: f64,
}

pub(super) struct Prepared {
    /// Factorised, with nothing attached.
    pub(super) flow: PowerFlow,
    pub(super) plays: Memo<(Circumstances, Time), Arc<Play>, KEPT>,
    pub(super) surveys: Memo<Surveyed, Arc<Survey>, KEPT>,
    pub(super) headrooms_kw: Memo<(Circumstances, Time, Vec<Members>), Vec<Curve>, KEPT>,
    /// The monitored values under some loads at one time, if there is a solution.
    pub(super) trials: Memo<Tried, Option<Arc<[f64]>>, KEPT_TRIALS>,
}

type Tried = (Circumstances, Time, Vec<f64>);
type Members = Vec<(usize, f64)>;

/// What a scenario does to a network, the draw of its controlled users aside.
#[derive(Clone, PartialEq)]
pub(super) struct Circumstances {
    /// The bus and the nodes of each connection point.
    pub(super) connections: Vec<(usize, Vec<Pair>)>,
    pub(super) uncontrolled: Uncontrolled,
    switchings: Vec<(Time, String, bool)>,
}

/// What a survey is made of.
#[derive(PartialEq)]
pub(super) struct Surveyed {
    pub(super) circumstances: Circumstances,
    pub(super) duration: Time,
    pub(super) demands: Vec<Demand>,
    pub(super) grain: Grain,
    pub(super) metered: Option<Vec<usize>>,
    /// The least and the greatest capacity of the source.
    pub(super) source_kw: (f64, f64),
}

impl PreparedNetworks {
    pub(super) fn of(&self, basis: Basis) -> Result<Arc<Prepared>, NetworkError> {
        let (network, plays_shapes) = (basis.network.clone(), basis.plays_shapes);
        self.0.get(basis, || {
            let mut flow = PowerFlow::new(network)?;
            if plays_shapes {
                flow.set_time(Time::ZERO);
            }
            flow.prepare();
            tracing::debug!("factorised the feeder");
            let (plays, surveys, headrooms_kw, trials) = Default::default();
            Ok(Arc::new(Prepared { flow, plays, surveys, headrooms_kw, trials }))
        })
    }
}

impl AcFeeder {
    pub(super) fn circumstances(&self) -> Circumstances {
        Circumstances {
            connections: self.connections.iter().map(|it| (it.bus, it.across().to_vec())).collect(),
            uncontrolled: self.uncontrolled.clone(),
            switchings: self.switchings.clone(),
        }
    }

    /// The same with only the connection points of uncontrolled users, in an order that no other user bears on.
    pub(super) fn circumstances_unaided(&self) -> Circumstances {
        let mut is_used = vec![false; self.connections.len()];
        self.uncontrolled.for_each_part(|_| (), |connection, _, ()| is_used[connection] = true);
        let (mut connections, mut numbers) = (Vec::new(), vec![0; is_used.len()]);
        for (place, &connection) in self.connection_by_nodes.iter().filter(|entry| is_used[*entry.1]) {
            numbers[connection] = connections.len();
            connections.push(place.clone());
        }
        let uncontrolled = self.uncontrolled.renumbered(&numbers);
        Circumstances { connections, uncontrolled, switchings: self.switchings.clone() }
    }
}
