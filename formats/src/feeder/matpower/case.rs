//! Turns the matrices of a case into the network that MATPOWER's `runpf` solves.

use std::collections::HashMap;

use gridbit_input::memory;
use gridbit_powerflow::{Branch, Bus, Complex, Network, VoltageHold};

use super::columns;
use super::matrix::Matrix;
use super::script::Workspace;
use crate::feeder::balanced::{self, ELEMENT_BYTES, Fault, Outcome};
use crate::feeder::remarks::{RemarksByKind, VOLTAGE_LIMITS};

/// For a case that gives no base voltage. It changes nothing in per unit or in kilowatts.
const ASSUMED_BASE_KV: f64 = 100.0;
/// Cases write this or more for a generator with no reactive limit.
const UNLIMITED_MVAR: f64 = 999.0;
/// Fields by which MATPOWER would solve another problem.
const UNSUPPORTED_FIELDS: [&str; 3] = ["userfcn", "bus3p", "buslink"];

#[derive(Clone, Copy, PartialEq)]
enum BusType {
    Load,
    HoldsVoltage,
    Reference,
    Isolated,
}

pub(super) fn network(workspace: &Workspace) -> Outcome<(Network, RemarksByKind)> {
    let remarks = review_extensions(workspace)?;
    let base = Table::find(workspace, "baseMVA", 0, "")?;
    let base_mva = base.matrix.single().ok().filter(|mva| *mva > 0.0 && mva.is_finite());
    let base_mva = base_mva.ok_or_else(|| Fault::new(base.line, "baseMVA is not a number above 0", "give one"))?;
    let mut case = Case { network: balanced::network(), base_mva, places: HashMap::new(), types: Vec::new(), remarks };
    case.network.name.clone_from(&workspace.function);
    let buses = Table::find(workspace, "bus", 1, "idx_bus")?;
    buses.rows().try_for_each(|row| case.add_bus(row))?;
    case.add_generators(&Table::find(workspace, "gen", 2, "idx_gen")?, &buses)?;
    let mut parallels = HashMap::new();
    Table::find(workspace, "branch", 3, "idx_brch")?.rows().try_for_each(|row| case.add_branch(row, &mut parallels))?;
    Ok((case.network, case.remarks))
}

fn review_extensions(workspace: &Workspace) -> Outcome<RemarksByKind> {
    let mut remarks = RemarksByKind::default();
    for (name, variable) in &workspace.variables {
        let field = name.split('.').nth(1).unwrap_or_default();
        if variable.numbers.as_ref().is_some_and(|matrix| matrix.entries.is_empty()) {
            continue;
        } else if UNSUPPORTED_FIELDS.contains(&field) {
            let cause = format!("`{name}` is not supported, and would change the answer");
            return Err(Fault::new(variable.line, cause, "remove it, or model it another way"));
        } else if field == "dcline" {
            let text = "DC lines carry no power, as in MATPOWER without `toggle_dcline`; model each end as a generator";
            remarks.warn(format_args!("line {}: `{name}`", variable.line), text);
        }
    }
    Ok(remarks)
}

struct Table<'a> {
    name: &'static str,
    matrix: &'a Matrix,
    line: usize,
    columns: HashMap<&'static str, u8>,
}

#[derive(Clone, Copy)]
struct Row<'a> {
    table: &'a Table<'a>,
    index: usize,
}

impl<'a> Table<'a> {
    /// The matrix that is this field of the result, or else the result at this position.
    fn find(workspace: &'a Workspace, name: &'static str, position: usize, named_by: &str) -> Outcome<Self> {
        let variable = match &workspace.results[..] {
            [case] => format!("{case}.{name}"),
            results => results.get(position).map_or(name, String::as_str).into(),
        };
        let remedy = "a MATPOWER case needs baseMVA, bus, gen and branch";
        let found = workspace.variables.get(&variable);
        let found = found.ok_or_else(|| Fault::new(1, format!("`{variable}` is never set"), remedy))?;
        let matrix = found.numbers.as_ref();
        let matrix =
            matrix.ok_or_else(|| Fault::new(found.line, format!("`{variable}` does not hold numbers"), remedy))?;
        memory::claim_each(matrix.rows, ELEMENT_BYTES).map_err(|problem| Fault::at(found.line, problem))?;
        Ok(Self { name, matrix, line: found.line, columns: columns::results_of(named_by).collect() })
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.matrix.rows).map(|index| Row { table: self, index })
    }
}

impl Row<'_> {
    fn line(self) -> usize {
        self.table.matrix.lines.get(self.index).copied().unwrap_or(self.table.line)
    }

    /// Its place, to start a warning or a note.
    fn cited(self) -> String {
        format!("line {}: row {} of {}", self.line(), self.index + 1, self.table.name)
    }

    fn fault(self, cause: impl std::fmt::Display, remedy: &str) -> Fault {
        Fault::new(self.line(), format!("row {} of {}: {cause}", self.index + 1, self.table.name), remedy)
    }

    fn checked(self, column: &str, wanted: &str, fits: impl Fn(f64) -> bool) -> Outcome<f64> {
        let (number, matrix) = (usize::from(self.table.columns[column]), self.table.matrix);
        if number > matrix.columns {
            return Err(self.fault(format!("it ends before {column}, which is column {number}"), "give every column"));
        }
        let value = matrix.at(self.index, number - 1);
        if fits(value) { Ok(value) } else { Err(self.fault(format!("{column} is {value}"), &format!("give {wanted}"))) }
    }

    fn number(self, column: &str) -> Outcome<f64> {
        self.checked(column, "a finite number", f64::is_finite)
    }

    fn not_negative(self, column: &str) -> Outcome<f64> {
        self.checked(column, "a number of 0 or more", |value| value >= 0.0 && value.is_finite())
    }

    fn complex(self, real: &str, imaginary: &str) -> Outcome<Complex> {
        Ok(Complex::new(self.number(real)?, self.number(imaginary)?))
    }

    fn bus_number(self, column: &str) -> Outcome<u64> {
        let number =
            self.checked(column, "a bus's number", |value| value.fract() == 0.0 && (0.0..1e15).contains(&value));
        Ok(number? as u64)
    }
}

struct Case {
    network: Network,
    base_mva: f64,
    /// The position of the bus with each number.
    places: HashMap<u64, usize>,
    types: Vec<BusType>,
    remarks: RemarksByKind,
}

impl Case {
    fn place(&self, row: Row, column: &str) -> Outcome<usize> {
        let number = row.bus_number(column)?;
        let missing = || row.fault(format!("there is no bus {number}"), "add it, or correct the number");
        self.places.get(&number).copied().ok_or_else(missing)
    }

    fn add_bus(&mut self, row: Row) -> Outcome {
        let number = row.bus_number("BUS_I")?;
        if self.places.insert(number, row.index).is_some() {
            return Err(row.fault(format!("there is already a bus {number}"), "give each its own number"));
        }
        let code = row.checked("BUS_TYPE", "1, 2, 3 or 4", |code| [1.0, 2.0, 3.0, 4.0].contains(&code))?;
        self.types
            .push([BusType::Load, BusType::HoldsVoltage, BusType::Reference, BusType::Isolated][code as usize - 1]);
        let base_kv = Some(row.not_negative("BASE_KV")?).filter(|kv| *kv > 0.0).unwrap_or(ASSUMED_BASE_KV);
        let bus = Bus { name: number.to_string(), base_kv, ..Bus::default() };
        let (load_mva, shunt_mva) = (row.complex("PD", "QD")?, row.complex("GS", "BS")?.conj());
        if load_mva != Complex::ZERO {
            self.network.loads.push(balanced::injection(bus.name.clone(), &bus, load_mva));
        }
        if shunt_mva != Complex::ZERO {
            self.network.shunts.push(balanced::shunt(bus.name.clone(), &bus, shunt_mva, base_kv));
        }
        if row.number("VMIN").is_ok_and(|pu| pu > 0.0) {
            self.remarks.note(row.cited(), VOLTAGE_LIMITS);
        }
        self.network.buses.push(bus);
        Ok(())
    }

    fn add_generators(&mut self, generators: &Table, buses: &Table) -> Outcome {
        let mut running = Vec::new();
        // The last generator at a bus sets its voltage. A bus with none running holds no voltage, whatever its type.
        let mut held_pu = vec![None; self.types.len()];
        for row in generators.rows() {
            let place = self.place(row, "GEN_BUS")?;
            if row.number("GEN_STATUS")? > 0.0 && self.types[place] != BusType::Isolated {
                running.push((row, place));
                if self.types[place] != BusType::Load {
                    held_pu[place] = Some(row.checked("VG", "a voltage above 0", |pu| pu > 0.0 && pu.is_finite())?);
                }
            }
        }
        for (row, bus) in buses.rows().zip(&self.network.buses) {
            if let (BusType::Reference, Some(v_pu)) = (self.types[row.index], held_pu[row.index]) {
                self.network.sources.push(balanced::slack(bus.name.clone(), bus, v_pu, row.number("VA")?));
            }
        }
        if self.network.sources.is_empty() {
            let remedy = "give one bus the type 3, and a generator of status 1";
            return Err(Fault::new(buses.line, "no reference bus has a generator running", remedy));
        }
        for (row, place) in running.into_iter().filter(|&(_, place)| self.types[place] != BusType::Reference) {
            let name = format!("gen{}", row.index + 1);
            let mut generator = balanced::injection(name, &self.network.buses[place], row.complex("PG", "QG")?);
            generator.holds_voltage = held_pu[place].map(|v_pu| VoltageHold { v_pu, ..VoltageHold::default() });
            let is_limited = |column| row.number(column).is_ok_and(|mvar| mvar.abs() < UNLIMITED_MVAR);
            if held_pu[place].is_some() && (is_limited("QMIN") || is_limited("QMAX")) {
                let text = "it holds its voltage beyond its reactive limits, as in `runpf`; give its bus the type 1 to fix its output";
                self.remarks.warn(row.cited(), text);
            }
            self.network.generators.push(generator);
        }
        Ok(())
    }

    fn add_branch(&mut self, row: Row, parallels: &mut HashMap<[usize; 2], usize>) -> Outcome {
        let ends = [self.place(row, "F_BUS")?, self.place(row, "T_BUS")?];
        let [from, to] = ends.map(|place| &self.network.buses[place]);
        let status = row.checked("BR_STATUS", "1 or 0", |status| status == 0.0 || status == 1.0)?;
        let closed = status == 1.0 && ends.iter().all(|&place| self.types[place] != BusType::Isolated);
        let name = match *parallels.entry(ends).and_modify(|count| *count += 1).or_insert(1) {
            1 => format!("{}-{}", from.name, to.name),
            count => format!("{}-{}#{count}", from.name, to.name),
        };
        let series_pu = row.complex("BR_R", "BR_X")?;
        if series_pu == Complex::ZERO {
            return if closed {
                Err(row.fault("BR_R and BR_X are both 0", "give it a small impedance"))
            } else {
                Ok(())
            };
        }
        let base_ohm = to.base_kv * to.base_kv / self.base_mva;
        let charging = balanced::admittance(Complex::new(0.0, row.number("BR_B")? / 2.0 / base_ohm));
        let tap = Some(row.not_negative("TAP")?).filter(|tap| *tap > 0.0).unwrap_or(1.0);
        self.network.branches.push(Branch {
            name,
            from: balanced::terminal(from, closed),
            to: balanced::terminal(to, closed),
            ratio: tap * from.base_kv / to.base_kv,
            shift_deg: row.number("SHIFT")?,
            series: balanced::impedance(series_pu * base_ohm),
            from_shunt: charging,
            to_shunt: charging,
            rating_kva: balanced::rating(row.checked("RATE_A", "a rating, or 0 for none", |mva| mva >= 0.0)?),
            emergency_kva: balanced::rating(row.checked("RATE_C", "a rating", |_| true)?).map(|it| it.value()),
            ..Branch::default()
        });
        Ok(())
    }
}
