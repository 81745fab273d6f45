//! Finds real power or energy in a header, however it is spelt.

use super::Unit;
use super::tokens::{Token, tokens};
use crate::table::names::among;

/// Prefixes, and their powers of ten.
const PREFIXES: [(&str, i32); 5] =
    [("kilo quilo chilo k", 3), ("mega m", 6), ("giga g", 9), ("tera t", 12), ("milli mili", -3)];
const WATTS: &str = "watts watt vatios vatio watios watio waty wato wat";
const HOURS: &str = "h hr hrs hour hours std stunde stunden heure heures hora horas ora ore uur uren timme timmar timer \
    tunti tuntia godzina godziny saat ч час часов год 时 時 小时 시";
/// What may follow a symbol and leave it the same unit: electric, thermal, alternating, direct.
const QUALIFIERS: &str = "e el th t ac dc";
const THOUSANDS: &str = "thousand thousands tsd tausend milliers miles migliaia тыс 000";
const MILLIONS: &str = "million millions mio millionen millones milioni млн";
const PER: &str = "/ per pro je par por";
const PRICED: &str = "€ $ £ ¥ ¢ eur euro usd gbp chf aud cad dkk nok sek pln ct cent cents c pence rp g kg t co2 2 \
    price preis cost";
/// Words beside which a lone `W` is no zone or phase.
const POWER_WORDS: &str = "power load demand leistung last puissance potencia potenza vermogen effekt consumption \
    verbrauch generation production output pv solar import export avg mean";
const TIMES_S: [(&str, f64); 7] = [
    ("s sec second seconds", 1.0),
    ("min mins minute minutes minuten", 60.0),
    ("qh quarter viertelstunde", 900.0),
    (HOURS, 3600.0),
    ("d day tag jour dia", 86_400.0),
    ("week woche", 7.0 * 86_400.0),
    ("a y yr year annum jahr an", 365.0 * 86_400.0),
];

/// What a header says of power or energy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Named {
    Plain(Unit),
    /// The unit, if the rows are this many seconds apart.
    PerStep(Unit, f64),
    /// A unit that cannot be told or converted, described.
    Unclear(&'static str),
    /// A unit after a number, which may be a rating, a factor or part of a name.
    Figure,
    /// Another quantity, described.
    Other(&'static str),
}

/// A unit as it stands among the tokens.
struct Mention {
    start: usize,
    end: usize,
    /// Of watts or watt-hours. `None` if the spelling leaves it open.
    power_of_ten: Option<i32>,
    is_energy: bool,
}

pub(super) fn read(header: &str) -> Option<Named> {
    let header = Header(tokens(header));
    let mentions = header.mentions();
    let mut found: Vec<(bool, Named)> = Vec::new();
    for (index, mention) in mentions.iter().enumerate() {
        let divides_a_unit = index > 0 && mentions[index - 1].end + 1 == mention.start && header.follows_per(mention);
        if !divides_a_unit {
            found.extend(header.meaning(mention).map(|named| (header.0[mention.start].in_brackets, named)));
        }
    }
    // A figure gives way to any unit, and a unit outside brackets to one inside.
    let rank = |&(in_brackets, named): &(bool, Named)| (named != Named::Figure, in_brackets);
    let Some(best) = found.iter().map(rank).max() else {
        let has_factor = mentions.is_empty() && header.factor(0) != Some(0);
        return has_factor.then_some(Named::Unclear("a multiple of a unit that is not named beside it"));
    };
    found.retain(|it| rank(it) == best);
    found.dedup();
    Some(if found.len() == 1 { found[0].1 } else { Named::Unclear("one of two units") })
}

/// The unit that is all of `text`.
pub(super) fn read_whole(text: &str) -> Option<Unit> {
    let header = Header(tokens(text));
    let mention = header.mention_at(0).filter(|mention| mention.end == header.0.len())?;
    unit(mention.power_of_ten?, mention.is_energy)
}

fn unit(power_of_ten: i32, is_energy: bool) -> Option<Unit> {
    let units = [(0, Unit::W, Unit::Wh), (3, Unit::Kw, Unit::Kwh), (6, Unit::Mw, Unit::Mwh), (9, Unit::Gw, Unit::Gwh)];
    units.into_iter().find(|it| it.0 == power_of_ten).map(|(_, power, energy)| if is_energy { energy } else { power })
}

/// The power of ten and whether it is energy, for one word such as `kWh`, `MWel` or `Kilowattstunden`.
fn spelt(written: &str) -> Option<(Option<i32>, bool)> {
    let lower = written.to_lowercase();
    let prefixes = PREFIXES.iter().flat_map(|&(list, power)| list.split(' ').map(move |prefix| (prefix, power)));
    prefixes.chain([("", 0)]).find_map(|(prefix, power)| {
        let rest = lower.strip_prefix(prefix)?;
        // By the standard `mW` is a milliwatt, but in a feeder's load it is more often a mistake for `MW`.
        let power = Some(power).filter(|_| !written.starts_with("mW"));
        if let Some(ending) = WATTS.split(' ').find_map(|watts| rest.strip_prefix(watts)) {
            let is_energy = among(ending, HOURS) || among(&format!("s{ending}"), HOURS);
            let is_known = is_energy || ending.is_empty();
            return (is_known || prefix.len() > 1).then_some((power.filter(|_| is_known), is_energy));
        }
        let ending = rest.strip_prefix('w').filter(|_| prefix.len() <= 1)?;
        let is_energy = among(ending, "h hr hrs hour hours");
        // `TW` and `GWT` are more often initials.
        let is_qualified = among(prefix, "k m") && among(ending, QUALIFIERS);
        (is_energy || is_qualified || (ending.is_empty() && prefix != "t")).then_some((power, is_energy))
    })
}

/// The power of ten that a number is, as in `1000`, `1,000`, `10^3` or `1e3`.
fn power_of_ten(number: &str) -> Option<i32> {
    if let Some(exponent) = number.strip_prefix("10^").or(number.strip_prefix("1e")) {
        return exponent.parse::<u8>().ok().map(i32::from);
    }
    let mut groups = number.split([',', '.', '\'', ' ']);
    let zeros = groups.next()?.strip_prefix('1').filter(|rest| rest.bytes().all(|digit| digit == b'0'))?.len();
    groups.try_fold(zeros, |zeros, group| (group == "000").then_some(zeros + 3))?.try_into().ok()
}

struct Header(Vec<Token>);

impl Header {
    /// In lower case, and empty beyond either end.
    fn word(&self, at: usize) -> &str {
        self.0.get(at).map_or("", |token| &token.lower)
    }

    fn before(&self, at: usize, distance: usize) -> &str {
        at.checked_sub(distance).map_or("", |at| self.word(at))
    }

    fn is_number(&self, at: usize) -> bool {
        self.0.get(at).is_some_and(Token::is_number)
    }

    fn follows_per(&self, mention: &Mention) -> bool {
        among(self.before(mention.start, 1), PER)
    }

    fn mentions(&self) -> Vec<Mention> {
        // No header is longer, and each mention costs a walk through the tokens.
        const MOST: usize = 20;
        let (mut all, mut at) = (Vec::new(), 0);
        while at < self.0.len() && all.len() < MOST {
            let mention = self.mention_at(at).filter(|mention| self.is_meant(mention));
            at = mention.as_ref().map_or(at + 1, |mention| mention.end);
            all.extend(mention);
        }
        all
    }

    fn mention_at(&self, start: usize) -> Option<Mention> {
        let first = self.0.get(start)?;
        let second = start + 1 + usize::from(self.word(start + 1) == "-");
        // A capital after a word is more often a name, as in `Meter M Wh`.
        let is_apart = !self.before(start, 1).starts_with(char::is_alphabetic);
        let is_prefix = first.text == "k"
            || (is_apart && among(&first.text, "K M G"))
            || among(&first.lower, "kilo mega giga tera milli");
        let joined =
            self.0.get(second).filter(|_| is_prefix).and_then(|next| spelt(&(first.lower.clone() + &next.lower)));
        let ((power_of_ten, is_energy), end) = match joined {
            Some(joined) => (joined, second + 1),
            None => (spelt(&first.text)?, start + 1),
        };
        let hour = end + usize::from(among(self.word(end), "· ⋅ ∙ • ・ * x . - ‐ ‑ –"));
        // `kW H0` names a kind of customer, and `MW hour ending` a kind of time.
        let is_hour = among(self.word(hour), HOURS)
            && !self.is_number(hour + 1)
            && !among(self.word(hour + 1), "ending beginning ahead average avg mean");
        let end = if is_hour && !is_energy { hour + 1 } else { end };
        Some(Mention { start, end, power_of_ten, is_energy: is_energy || is_hour })
    }

    /// Whether it is a unit, where a lone letter may as well be a phase or a zone.
    fn is_meant(&self, mention: &Mention) -> bool {
        if self.word(mention.start) != "w" || mention.is_energy {
            return true;
        }
        let (before, after) = (self.before(mention.start, 1), self.word(mention.end));
        let has_power_word = |token: &Token| POWER_WORDS.split(' ').any(|word| token.lower.contains(word));
        // `w/o` and `w/` stand for "without" and "with".
        let is_preposition =
            self.0[mention.start].text == "w" && after == "/" && !self.word(mention.end + 1).starts_with('m');
        !is_preposition
            && (self.0.len() == 1
                || among(before, "( [ { in p /")
                || after == "/"
                || self.0[mention.start].is_after_underscore
                || self.0.iter().any(has_power_word))
    }

    fn meaning(&self, mention: &Mention) -> Option<Named> {
        let numerator = self.before(mention.start, 2);
        if self.follows_per(mention) && (among(numerator, PRICED) || (numerator == "p" && mention.is_energy)) {
            return Some(Named::Other("a price or an amount per unit of power or energy"));
        }
        if self.word(mention.start) == "w"
            && !mention.is_energy
            && among(self.before(mention.start, 1), "phase zone region area")
        {
            return Some(Named::Unclear("watts, unless `W` is a phase or a zone"));
        }
        let is_divided = among(self.word(mention.end), PER);
        if is_divided && among(self.word(mention.end + 1), "m qm sqm square") {
            return Some(Named::Other("power or energy per area"));
        }
        if self.is_figure(mention) {
            // A figure in kW leaves the values in kW, which they are taken to be anyway.
            let number = power_of_ten(self.before(mention.start, 1));
            let is_kw = mention.power_of_ten == Some(3) && !mention.is_energy && number.is_none_or(|power| power < 3);
            let is_title = mention.start == 1 && number.is_none();
            return (!is_kw && !is_title).then_some(Named::Figure);
        }
        let Some(own) = mention.power_of_ten else {
            return Some(Named::Unclear("mW, or a like unit that is in doubt"));
        };
        let power = self.factor(mention.end).map(|factor| own + factor);
        let in_unit = |is_energy| power.and_then(|power| unit(power, is_energy));
        let Some(stated) = in_unit(mention.is_energy) else {
            return Some(Named::Unclear("a multiple of watts or watt-hours that is not converted"));
        };
        let is_per_h = self.word(mention.end) == "/" && self.word(mention.end + 1) == "h";
        Some(
            match self.time_s(mention.end + 1 + usize::from(self.word(mention.end + 1) == "(")).filter(|_| is_divided) {
                Some(_) if mention.is_energy && is_per_h => Named::Plain(in_unit(false)?),
                // `kW/h` is written for `kW` and for `kWh`, which agree only in hourly rows.
                Some(time_s) if mention.is_energy || is_per_h => Named::PerStep(stated, time_s),
                _ => Named::Plain(stated),
            },
        )
    }

    /// Whether a number before it may be a rating, as in `PV 10 kW roof`, or a factor, as in `(100 kWh)`.
    fn is_figure(&self, mention: &Mention) -> bool {
        let Some(at) = mention.start.checked_sub(1).filter(|&at| self.is_number(at) && !self.is_factor(at)) else {
            return false;
        };
        let lead = self.before(at, 1);
        let is_in_a_name = self.0[mention.start].is_after_underscore
            || (self.0[at].is_attached && lead.starts_with(char::is_alphabetic))
            || among(lead, "phase meter house home feeder channel circuit zone");
        let is_followed = self.word(mention.end).starts_with(char::is_alphabetic);
        let is_large = power_of_ten(self.word(at)).is_some_and(|power| power >= 3);
        !is_in_a_name && (is_followed || is_large || among(lead, "( [") || at == 0)
    }

    /// Whether the token is a number that the values are to be multiplied by.
    fn is_factor(&self, at: usize) -> bool {
        let (lead, word) = (self.before(at, 1), self.word(at));
        // `3x25 A` is a fuse, and `X1` a name.
        let is_times =
            lead == "x" && !(at >= 2 && self.is_number(at - 2)) && power_of_ten(word).is_some_and(|it| it > 0);
        let is_in = among(lead, "in en") && power_of_ten(word).is_some_and(|power| power > 0);
        self.is_number(at) && (is_times || is_in || word.starts_with("10^") || word.starts_with("1e") || word == "000")
    }

    /// Whether a word other than a unit follows, as in `in 1000 homes`.
    fn counts_things(&self, at: usize) -> bool {
        let next = at + 1 + usize::from(among(self.word(at + 1), "of de di"));
        self.word(next).starts_with(char::is_alphabetic) && self.word(next) != "s" && self.mention_at(next).is_none()
    }

    /// The power of ten of all factors in the header. `None` if one is of another size, or may as well divide.
    fn factor(&self, unit_end: usize) -> Option<i32> {
        let is_scaled = among(self.word(unit_end), "* / x")
            && self.is_number(unit_end + 1)
            && !self.is_factor(unit_end + 1)
            && self.time_s(unit_end + 1).is_none();
        let each = (0..self.0.len()).map(|at| match self.word(at) {
            _ if self.counts_things(at) => Some(0),
            word if among(word, THOUSANDS) && (word != "miles" || self.before(at, 1) == "en") => Some(3),
            word if among(word, MILLIONS) => Some(6),
            word if self.is_factor(at) => power_of_ten(word),
            "*" if self.is_number(at + 1) && power_of_ten(self.word(at + 1)).is_some() => None,
            _ => Some(0),
        });
        each.sum::<Option<i32>>().filter(|_| !is_scaled || unit_end == 0)
    }

    /// The time that starts at a token, as in `15 min`, `1/4 h`, `half hour` or `day`.
    fn time_s(&self, at: usize) -> Option<f64> {
        let number = |at: usize| self.word(at).replace(',', ".").parse::<f64>().ok().filter(|_| self.is_number(at));
        let (count, next) = match number(at) {
            Some(count) if self.word(at + 1) == "/" => (count / number(at + 2)?, at + 3),
            Some(count) => (count, at + 1),
            None if self.word(at) == "half" => (0.5, at + 1),
            None => (1.0, at),
        };
        let word = self.word(next + usize::from(self.word(next) == "-"));
        TIMES_S.iter().find(|(list, _)| among(word, list)).map(|(_, each_s)| count * each_s)
    }
}
