//! Systems are plain functions, and their order is a plain list.

/// One stage of an instant, working on the simulation's state `S`.
pub type System<S> = fn(&mut S);

/// Runs each system once, first to last.
#[inline]
pub fn run_in_order<S>(systems: &[System<S>], state: &mut S) {
    for system in systems {
        system(state);
    }
}
