//! Which columns hold a visit's times, energy, charger and power.
//!
//! `columns` decides; then a column that has the role's own name; then the words of the names. Two that fit are an error.

use gridbit_input::settings::nearest;

use super::settings::{Columns, Names};
use crate::profile::list::{Field, List, Times};
use crate::profile::{Error, Unit};
use crate::table::Remarks;
use crate::table::messages::{listed, quoted};
use crate::table::names::among;

const ARRIVAL_WORDS: &str = "arrival arrive arrived start started starttime startdate begin plugin connect connected \
                             connection created in from beginn anfang ankunft von startzeit startdatum début debut inicio";
const DEPARTURE_WORDS: &str = "departure depart departed end ended endtime enddate stop stopped stoptime finish finished \
                               done plugout unplug unplugged disconnect disconnected disconnection out until \
                               ende abfahrt bis endzeit enddatum fin";
const DURATION_WORDS: &str = "duration stay dwell dauer ladedauer standzeit durée duree duración";
/// Names of durations that have none of the words above.
const DURATION_STARTS: [&str; 4] = ["connectedtime", "chargetime", "chargingtime", "parkingtime"];
const ENERGY_WORDS: &str = "energy energie énergie energi energia energía consumption consumed verbrauch lademenge";
/// Columns with these words hold neither a visit's time nor its energy, whatever else their names say.
const OTHER_WORDS: &str = "id number card meter zählerstand soc cost price fee tariff rate per capacity";
const DATE_KEYS: &str = "date day datum tag sessiondate";
const CLOCK_KEYS: &str = "time zeit uhrzeit heure";
const CHARGER_KEYS: &str = "charger chargerid chargername chargepoint chargepointid chargingpoint cp cpid evse evseid \
                            station stationid stationname chargingstation borne ladepunkt ladestation";
const SOCKET_KEYS: &str = "connector connectorid connectornumber port portid portnumber socket socketid outlet";
const POWER_KEYS: &str = "maxkw maxpower maxpowerkw maxpowerw maximumpower maximumpowerkw peakpower peakpowerkw";
/// A column with such a name may say that a row stands for more load than is read from it.
const LOAD_WORDS: &str = "kw kwh wh power energy count cars vehicles quantity";

/// The columns of each role. A time has one, or a date's and then a clock's.
pub(super) struct Roles {
    pub(super) arrival: Vec<Field>,
    /// Empty if there is a duration.
    pub(super) departure: Vec<Field>,
    pub(super) duration: Option<Field>,
    pub(super) energy: Field,
    pub(super) charger: Vec<Field>,
    pub(super) max_kw: Option<Field>,
    /// Names of time zones, such as `Europe/Oslo`.
    pub(super) zone: Option<Field>,
    pub(super) remarks: Remarks,
}

impl Roles {
    pub(super) fn find(list: &List, columns: &Columns) -> Result<Self, Error> {
        let mut finder = Finder { list, taken: Vec::new(), remarks: Remarks::default() };
        if columns.departure.is_some() && columns.duration.is_some() {
            return Err(Error::new("`columns` has both `departure` and `duration`", "keep one of them"));
        }
        let arrival = finder.named("arrival", &columns.arrival, 1..=2)?;
        let departure = finder.named("departure", &columns.departure, 1..=2)?;
        let duration = finder.named("duration", &columns.duration, 1..=1)?;
        let energy = finder.named("energy", &columns.energy, 1..=1)?;
        let charger = finder.named("charger", &columns.charger, 0..=4)?;
        let max_kw = finder.named("max_kw", &columns.max_kw, 0..=1)?;

        let mut arrival = arrival.map_or_else(|| finder.time("arrival", ARRIVAL_WORDS, DEPARTURE_WORDS), Ok)?;
        let departure = match (departure, &duration) {
            (Some(named), _) => named,
            (None, Some(_)) => Vec::new(),
            (None, None) => finder.time("departure", DEPARTURE_WORDS, "")?,
        };
        let duration = match duration {
            None if departure.is_empty() => finder.sole("duration", "duration", is_duration)?,
            named => named.and_then(|mut fields| fields.pop()),
        };
        if columns.arrival.is_none() {
            finder.complete(&mut arrival)?;
        }
        if arrival.is_empty() {
            return Err(finder.none_for("arrival"));
        }
        if departure.is_empty() && duration.is_none() {
            return Err(finder.none_for("departure"));
        }
        let energy = energy.map_or_else(|| finder.sole("energy", "energykwh", is_energy), |mut it| Ok(it.pop()))?;
        let energy = energy.ok_or_else(|| finder.none_for("energy"))?;

        // A list that was written for Gridbit says all that it means in Gridbit's own names.
        let has = |key: &str| list.fields.iter().any(|field| field.key == key);
        let is_own = ["arrival", "departure", "energykwh"].into_iter().all(has);
        let is_power = |field: &Field| !is_own && among(&field.key, POWER_KEYS);
        let max_kw = max_kw.map_or_else(|| finder.sole("max_kw", "maxkw", is_power), |mut it| Ok(it.pop()))?;
        let charger = charger.map_or_else(|| finder.charger(is_own), Ok)?;
        if is_own {
            finder.check_spelling("charger", columns.charger.is_none() && charger.is_empty())?;
            finder.check_spelling("max_kw", columns.max_kw.is_none() && max_kw.is_none())?;
        }
        let is_zone = |field: &Field| among(&field.key, "timezone tz zeitzone") && field.example.contains('/');
        let zone = finder.free(is_zone).pop().inspect(|field| finder.taken.push(field.index));
        finder.remark_on_the_rest(&arrival, &departure);
        Ok(Self { arrival, departure, duration, energy, charger, max_kw, zone, remarks: finder.remarks })
    }
}

fn is_duration(field: &Field) -> bool {
    let is_named = field.mentions(DURATION_WORDS) || DURATION_STARTS.iter().any(|start| field.key.starts_with(start));
    let is_written_date =
        field.times.is_some_and(|times| times != Times::Clock) && field.example.parse::<f64>().is_err();
    is_named && !is_written_date && field.example.starts_with(|c: char| c.is_ascii_digit())
}

fn is_energy(field: &Field) -> bool {
    let is_named = field.unit.map_or_else(|| field.mentions(ENERGY_WORDS), Unit::is_energy);
    is_named && !field.mentions(OTHER_WORDS) && !field.example.starts_with(char::is_alphabetic)
}

fn ambiguous(role: &str, fields: &[Field]) -> Error {
    let cause = format!("several columns may hold the {role}: {}", listed(fields.iter().map(Field::quoted)));
    Error::new(cause, format!("name the right one, as in `columns: ({role}: \"NAME\")`"))
}

struct Finder<'a> {
    list: &'a List,
    /// The columns that have a role.
    taken: Vec<usize>,
    remarks: Remarks,
}

impl Finder<'_> {
    fn free(&self, is_such: impl Fn(&Field) -> bool) -> Vec<Field> {
        self.list.fields.iter().filter(|field| !self.taken.contains(&field.index) && is_such(field)).cloned().collect()
    }

    fn take(&mut self, fields: Vec<Field>) -> Vec<Field> {
        self.taken.extend(fields.iter().map(|field| field.index));
        fields
    }

    /// The columns that the user has named for a role.
    fn named(
        &mut self,
        role: &str,
        names: &Option<Names>,
        allowed: std::ops::RangeInclusive<usize>,
    ) -> Result<Option<Vec<Field>>, Error> {
        let Some(names) = names.as_ref().map(Names::all) else { return Ok(None) };
        if !allowed.contains(&names.len()) {
            let cause = format!("`columns` gives {} names for `{role}`", names.len());
            return Err(Error::new(cause, "give one name, or for a time a date's and a clock's"));
        }
        let mut fields = Vec::new();
        for name in names {
            let (field, is_whole_name) = self.list.field(name)?;
            if !is_whole_name {
                self.remarks.note(format!("{} is taken to mean column {}", quoted(name), field.quoted()));
            }
            fields.push(field.clone());
        }
        if role != "charger" {
            fields.sort_by_key(|field| field.times == Some(Times::Clock));
        }
        Ok(Some(self.take(fields)))
    }

    /// The column that is called `key`, or else the one that is such.
    fn sole(&mut self, role: &str, key: &str, is_such: impl Fn(&Field) -> bool) -> Result<Option<Field>, Error> {
        let called = self.free(|field| field.key == key);
        let found = if called.is_empty() { self.free(is_such) } else { called };
        if found.len() > 1 { Err(ambiguous(role, &found)) } else { Ok(self.take(found).pop()) }
    }

    /// A column of dates and times, or else one of each, whose names have some of `words` and none of `not_words`.
    fn time(&mut self, role: &str, words: &str, not_words: &str) -> Result<Vec<Field>, Error> {
        let called = self.free(|field| field.key == role);
        let is_other = |field: &Field| {
            field.mentions(not_words) || field.mentions(OTHER_WORDS) || is_duration(field) || is_energy(field)
        };
        let holding =
            |times| self.free(|field| field.times == Some(times) && field.mentions(words) && !is_other(field));
        let [whole, dates, clocks] = [Times::DateAndClock, Times::Date, Times::Clock].map(holding);
        let parts = match &called[..] {
            [only] if only.is_time_of_day() => [dates, called],
            [only] if only.times == Some(Times::Date) => [called, clocks],
            [_, ..] => [called, Vec::new()],
            [] if whole.is_empty() => [dates, clocks],
            [] => [whole, Vec::new()],
        };
        match parts.iter().find(|part| part.len() > 1) {
            Some(part) => Err(ambiguous(role, part)),
            None => Ok(self.take(parts.concat())),
        }
    }

    /// Adds the date or the clock time that an arrival lacks, from a column that is called no more than that.
    fn complete(&mut self, arrival: &mut Vec<Field>) -> Result<(), Error> {
        let called = |times, keys| move |field: &Field| field.times == Some(times) && among(&field.key, keys);
        if arrival.iter().all(Field::is_time_of_day) {
            arrival.extend(self.sole("arrival", "arrival", called(Times::Date, DATE_KEYS))?);
        }
        if matches!(&arrival[..], [only] if only.times == Some(Times::Date)) {
            arrival.extend(self.sole("arrival", "arrival", called(Times::Clock, CLOCK_KEYS))?);
        }
        arrival.sort_by_key(|field| field.times == Some(Times::Clock));
        Ok(())
    }

    /// The column of chargers, and that of their sockets. The load does not depend on them, so doubt is no error.
    fn charger(&mut self, is_own: bool) -> Result<Vec<Field>, Error> {
        let mut found: Vec<Field> = self.sole("charger", "charger", |_| false)?.into_iter().collect();
        if is_own {
            return Ok(found);
        }
        if found.is_empty() {
            found = self.free(|field| among(&field.key, CHARGER_KEYS));
        }
        if found.len() > 1 {
            let Error { cause, remedy, .. } = ambiguous("charger", &found);
            self.remarks.note(format!("{cause}; the visits share chargers unless you {remedy}"));
            return Ok(Vec::new());
        }
        if !found.is_empty() {
            found.extend(self.free(|field| among(&field.key, SOCKET_KEYS)));
        }
        Ok(self.take(found))
    }

    /// A misspelt optional column must not be ignored in silence.
    fn check_spelling(&self, role: &str, is_absent: bool) -> Result<(), Error> {
        let rest = self.free(|_| is_absent);
        let near = nearest(&role.replace('_', ""), rest.iter().map(|field| field.key.as_str()));
        let Some(field) = rest.iter().find(|field| Some(field.key.as_str()) == near) else { return Ok(()) };
        let remedy =
            format!("if {} holds that, name it in `columns`; if not, write `columns: ({role}: [])`", field.quoted());
        Err(Error::new(format!("there is no column `{role}`"), remedy))
    }

    fn none_for(&self, role: &str) -> Error {
        let all = listed(self.free(|_| true).iter().map(Field::quoted));
        let choices = if all.is_empty() { all } else { format!("; those left are {all}") };
        let remedy = format!("name one, as in `columns: ({role}: \"NAME\")`{choices}");
        Error::new(format!("no column is recognised as `{role}`"), remedy)
    }

    fn remark_on_the_rest(&mut self, arrival: &[Field], departure: &[Field]) {
        let rest = self.free(|field| !field.key.is_empty());
        for (role, fields) in [("arrival", arrival), ("departure", departure)] {
            let [only] = fields else { continue };
            let has_dates = |field: &Field| field.times.is_some_and(|times| times != Times::Clock);
            let may_have_clock = |field: &Field| field.times == Some(Times::Clock) || field.mentions(CLOCK_KEYS);
            let is_bare_date = only.times == Some(Times::Date) && !only.example.contains(':');
            let lack = if role == "arrival" && only.is_time_of_day() && rest.iter().any(has_dates) {
                Some("date")
            } else {
                (is_bare_date || (only.times == Some(Times::Date) && rest.iter().any(may_have_clock)))
                    .then_some("time of day")
            };
            if let Some(lack) = lack {
                let remedy = format!("if another column has it, write `columns: ({role}: [\"DATE\", \"TIME\"])`");
                self.remarks.warn(format!("column {} gives the {role} no {lack}; {remedy}", only.quoted()));
            }
        }
        let (loads, others): (Vec<_>, Vec<_>) = rest.iter().partition(|field| field.mentions(LOAD_WORDS));
        if !rest.is_empty() {
            let names: Vec<_> = loads.iter().chain(&others).map(|field| field.quoted()).collect();
            let text = format!("these columns are not read: {}", listed(names.into_iter()));
            if loads.is_empty() { self.remarks.note(text) } else { self.remarks.warn(text) }
        }
    }
}
