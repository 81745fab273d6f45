//! Turns switching events and line outages into the times at which each element opens and closes.

use std::collections::BTreeMap;

use gridbit_engine::Time;
use gridbit_powerflow::NetworkError;

use super::AcFeeder;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    Open,
    Close,
    OutageStarts,
    OutageEnds,
}

/// An element conducts while it is switched closed and no outage covers it.
struct State {
    is_closed: bool,
    outages: u32,
}

impl AcFeeder {
    /// Whether the network's own file has `element` closed.
    pub(crate) fn is_closed_at_first(&self, element: &str) -> Result<bool, NetworkError> {
        self.flow.switchable(element).map(|(_, is_closed)| is_closed)
    }

    /// Takes every action of the run, on elements whose names were checked.
    pub(crate) fn schedule(&mut self, mut actions: Vec<(Time, &str, Action)>) {
        actions.sort_by_key(|action| action.0);
        let mut states = BTreeMap::new();
        for (time, element, action) in actions {
            let (index, is_closed) = self.flow.switchable(element).expect("the name was checked");
            let state = states.entry(index).or_insert(State { is_closed, outages: 0 });
            match action {
                Action::Open | Action::Close => state.is_closed = action == Action::Close,
                Action::OutageStarts => state.outages += 1,
                Action::OutageEnds => state.outages -= 1,
            }
            self.switchings.push((time, element.to_owned(), state.is_closed && state.outages == 0));
        }
    }
}
