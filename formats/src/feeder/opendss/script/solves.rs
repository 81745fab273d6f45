//! The commands that work on the whole circuit. Each leaves it as OpenDSS would, and later edits start from there.

use std::collections::BTreeMap;
use std::rc::Rc;

use gridbit_input::caps::at_most;
use gridbit_powerflow::{Network, PowerFlow};

use super::Script;
use crate::caps::MOST_SOLVED_OBJECTS;
use crate::feeder::opendss::circuit::Circuit;
use crate::feeder::opendss::{Error, Outcome, Place, Problem, assemble, bases, classes};

/// What setting up a power flow costs besides its objects, counted in objects.
const SOLVE_OVERHEAD: usize = 200;

/// What the commands so far mean for those to come.
#[derive(Default)]
pub(super) struct History {
    /// Whether nothing has changed since the last `Solve`, so that another would move nothing.
    is_solved: bool,
    /// A `Solve` whose controls have yet to settle. If nothing changes after it, that is left to the run.
    settling_due: Option<Place>,
    /// Whether the mode is one in which a `Solve` is more than a snapshot.
    is_series: bool,
    has_matrix: bool,
    /// How many objects there were at a `CalcVoltageBases` whose sums are still to be done.
    bases_due_for: Option<usize>,
    /// The controls, by position, that last acted in a `Solve` which was not followed here.
    unfollowed: BTreeMap<usize, Rc<Unfollowed>>,
}

struct Unfollowed {
    place: Place,
    /// Why the snapshot failed; `None` for a series, which is not tried.
    failure: Option<String>,
}

impl Script {
    pub(super) fn build_matrix(&mut self) -> Outcome {
        self.spend(self.circuit.objects.len())?;
        self.history.has_matrix = true;
        self.circuit.objects.iter_mut().for_each(|object| object.body.enter_matrix(&object.common));
        Ok(())
    }

    pub(super) fn calculate_bases(&mut self) -> Outcome {
        self.before_change()?;
        bases::apply_list(&mut self.circuit.options);
        self.history.bases_due_for = Some(self.circuit.objects.len());
        self.build_matrix()
    }

    /// Refuses an edit that comes too late, and finds any bases that are due if it could change their voltages.
    pub(super) fn before_edit(&mut self, index: usize) -> Outcome {
        self.before_change()?;
        if self.history.has_matrix && self.circuit.objects[index].class == "linegeometry" {
            self.spend(self.circuit.objects.len())?;
            if classes::is_geometry_in_matrix(&self.circuit, &self.circuit.objects[index].name) {
                let cause = "OpenDSS ignores an edit of a geometry for the lines that are in its matrix already";
                return Err(Problem::new(cause, "move this edit before `CalcVoltageBases` and `Solve`"));
            }
        }
        let sets_voltage = matches!(self.circuit.objects[index].class, "vsource" | "transformer");
        if sets_voltage && self.history.bases_due_for.is_some_and(|count| index < count) {
            self.spend_on_solve()?;
            // A circuit that is not yet sound gets its bases at the end, or its fault is reported there.
            _ = self.network();
        }
        Ok(())
    }

    pub(super) fn change_mode(&mut self, mode: &str) -> Outcome {
        self.history.is_series = !mode.starts_with('s');
        self.reset("controls")
    }

    /// `Reset` with no subject resets everything. Of its subjects, only the controls bear on a power flow.
    pub(super) fn reset(&mut self, subject: &str) -> Outcome {
        if subject.is_empty() || subject.starts_with(['c', 'C']) {
            self.before_change()?;
            self.for_each_enabled(classes::reset)?;
        }
        Ok(())
    }

    pub(super) fn solve(&mut self) -> Outcome {
        if std::mem::replace(&mut self.history.is_solved, true) {
            return Ok(());
        }
        self.build_matrix()?;
        if !self.circuit.options.controls_on {
            return Ok(());
        }
        self.history.settling_due = Some(self.place.clone());
        self.for_each_enabled(classes::sample)
    }

    /// Must precede whatever changes the circuit: it puts taps and capacitors where the last `Solve` left them.
    pub(super) fn before_change(&mut self) -> Outcome {
        self.history.is_solved = false;
        let Some(place) = self.history.settling_due.take() else { return Ok(()) };
        let objects = &self.circuit.objects;
        let controls: Vec<usize> = (0..objects.len()).filter(|&at| classes::can_move(&objects[at])).collect();
        if controls.is_empty() {
            return Ok(());
        }
        let mut failure = None;
        if !self.history.is_series {
            self.spend_on_solve()?;
            match self.settled_flow() {
                Ok(flow) => {
                    controls.iter().for_each(|control| _ = self.history.unfollowed.remove(control));
                    return classes::keep_state(&mut self.circuit, &flow);
                }
                Err(cause) => failure = Some(cause),
            }
        }
        let unfollowed = Rc::new(Unfollowed { place, failure });
        self.history.unfollowed.extend(controls.into_iter().map(|control| (control, unfollowed.clone())));
        Ok(())
    }

    /// Lets switch controls do what they would at the first solve, and tells of each `Solve` that was not followed.
    pub(super) fn conclude(&mut self) -> Result<(), Error> {
        let controls_on = self.circuit.options.controls_on;
        if controls_on {
            self.for_each_enabled(classes::sample).map_err(|problem| problem.at(&self.place))?;
        }
        for (&control, unfollowed) in &self.history.unfollowed {
            let (control, Unfollowed { place, failure }) = (&self.circuit.objects[control], &**unfollowed);
            let acts_again = controls_on && classes::can_move(control);
            let (example, remarks) = (format!("{place}: {}", control.full_name()), &mut self.circuit.remarks);
            match failure {
                Some(_) if acts_again => {
                    remarks.note(example, "this `Solve` fails, so it starts from where it was before")
                }
                None if acts_again => {
                    remarks.note(example, "this `Solve` is no snapshot, so it starts from where it was before")
                }
                None => remarks.warn(
                    example,
                    "it stays where it was before this `Solve`, which is no snapshot, and not where OpenDSS would \
                     leave it; state its tap or steps",
                ),
                Some(cause) => {
                    let cause =
                        format!("this `Solve` must say where {} stays, but fails: {cause}", control.full_name());
                    return Err(Problem::new(cause, "turn controls off before it").at(place));
                }
            }
        }
        Ok(())
    }

    fn for_each_enabled(&mut self, act: fn(&mut Circuit, usize) -> Outcome) -> Outcome {
        self.spend(self.circuit.objects.len())?;
        for index in 0..self.circuit.objects.len() {
            if self.circuit.objects[index].common.enabled {
                act(&mut self.circuit, index)
                    .map_err(|problem| problem.about(self.circuit.objects[index].full_name()))?;
            }
        }
        Ok(())
    }

    /// The first power flow is free, so that a circuit of any size can have one.
    fn spend_on_solve(&mut self) -> Outcome {
        at_most(self.solved_objects, MOST_SOLVED_OBJECTS, "objects in the power flows that this script solves")?;
        self.solved_objects += self.circuit.objects.len() + SOLVE_OVERHEAD;
        Ok(())
    }

    /// The network as it stands. Any bases that were due are kept from now on.
    fn network(&mut self) -> Result<Network, String> {
        let are_bases_due = self.history.bases_due_for.take().is_some();
        let mut assembly = assemble::assemble(&self.circuit, &self.place.file).map_err(|error| error.to_string())?;
        let found = bases::assign(&self.circuit, &mut assembly).map_err(|error| error.to_string())?;
        let network = assembly.network;
        if are_bases_due {
            self.circuit.options.bus_bases_kv.extend(found);
        }
        Ok(network)
    }

    fn settled_flow(&mut self) -> Result<PowerFlow, String> {
        let mut flow = PowerFlow::new(self.network()?).map_err(|error| error.to_string())?;
        flow.solve().map_err(|failure| failure.to_string())?;
        Ok(flow)
    }
}
