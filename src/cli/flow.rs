//! `gridbit flow`.

use std::io;

use gridbit_powerflow::ControlMode;

use super::feeder::Feeder;
use super::{Status, say, show_versioned};
use crate::Error;
use crate::output::flow::{Report, voltages_csv};

/// Fine enough for the eight decimals that `--csv` prints.
const TOLERANCE_PU: f64 = 1e-8;

/// Solve one power flow of a feeder
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  gridbit flow BaranWu33\n  gridbit flow Master.dss --controls off --csv\n  gridbit flow grid.json --phases three"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    feeder: Feeder,
    /// Whether regulators and capacitor controls act
    #[arg(long, value_enum, default_value_t = Controls::On, ignore_case = true)]
    controls: Controls,
    /// Print every node's voltage as bus,phase,v_pu,angle_deg
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Controls {
    On,
    Off,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status, Error> {
        let (mut flow, _) = self.feeder.prepare()?;
        flow.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        flow.set_tolerance_pu(TOLERANCE_PU);
        flow.set_control_mode(match self.controls {
            Controls::On => ControlMode::Settle,
            Controls::Off => ControlMode::Off,
        });
        flow.solve().map_err(io::Error::other)?;
        let solution = flow.solution().expect("it has just been solved");
        let report = Report::new(&flow, solution);
        if self.csv {
            // The table has no column that could say so.
            report.dead_islands().inspect(|dead| tracing::warn!("{dead}"));
            say(voltages_csv(flow.network(), solution))?;
        } else {
            show_versioned(report, self.json)?;
        }
        Ok(Status::Passed)
    }
}
