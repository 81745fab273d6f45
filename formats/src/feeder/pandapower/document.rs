//! The members of a saved network, each with its line, however the version that saved it wrapped them.

use std::borrow::Cow;
use std::collections::BTreeMap;

use gridbit_input::memory;
use gridbit_input::settings::Problem;
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::table::Table;
use crate::feeder::balanced::{Fault, Outcome};

const NEWEST_MAJOR_VERSION: u32 = 3;
pub(super) const SAVE_AGAIN: &str = "save the network with pandapower's `to_json`";

/// Python writes NaN and infinity as words that JSON lacks. They become null, on the same lines.
pub(super) fn strict_json(text: &str) -> Cow<'_, str> {
    let (mut strict, mut copied, mut at, mut quoted) = (String::new(), 0, 0, false);
    while let Some(byte) = text.as_bytes().get(at) {
        match byte {
            b'"' => quoted = !quoted,
            b'\\' if quoted => at += 1,
            b'N' | b'I' | b'-' if !quoted => {
                if let Some(word) = ["NaN", "Infinity", "-Infinity"].iter().find(|word| text[at..].starts_with(**word))
                {
                    strict.extend([&text[copied..at], "null"]);
                    copied = at + word.len();
                    at = copied - 1;
                }
            }
            _ => {}
        }
        at += 1;
    }
    if copied == 0 { text.into() } else { (strict + &text[copied..]).into() }
}

pub(super) fn claim_to_parse(json: &str) -> Result<(), Problem> {
    memory::claim_to_parse(json, 4, &[(b',', 64), (b'[', 128), (b':', 200), (b'{', 500)])
}

/// A JSON value that has not been parsed yet.
struct Member<'a> {
    json: Cow<'a, str>,
    line: usize,
    /// Whether it was written inside a string, and so all on one line of the file.
    quoted: bool,
}

impl Member<'_> {
    fn parse<'b, T: Deserialize<'b>>(&'b self) -> Outcome<T> {
        claim_to_parse(&self.json).map_err(|problem| Fault::at(self.line, problem))?;
        serde_json::from_str(&self.json).map_err(|error| {
            let line = self.line + if self.quoted { 0 } else { error.line().saturating_sub(1) };
            let cause = error.to_string();
            let cause: String = cause.split(" at line ").next().unwrap_or_default().chars().take(100).collect();
            Fault::new(line, format!("this is not the JSON of a pandapower network: {cause}"), SAVE_AGAIN)
        })
    }
}

/// A JSON object: the network, or a group of tables in it.
#[derive(Default)]
pub(super) struct Document<'a> {
    members: BTreeMap<String, Member<'a>>,
    line: usize,
}

impl<'a> Document<'a> {
    pub(super) fn parse(text: &'a str) -> Outcome<Self> {
        let document = Self::unwrapped(&Member { json: text.into(), line: 1, quoted: false })?;
        if !document.members.contains_key("bus") {
            return Err(Fault::new(1, "this JSON has no table `bus`, so it is not a pandapower network", SAVE_AGAIN));
        }
        match document.major_version()? {
            Some(major) if major > NEWEST_MAJOR_VERSION => {
                let cause =
                    format!("it is in pandapower's format {major}, and formats up to {NEWEST_MAJOR_VERSION} are read");
                Err(Fault::new(document.line_of("format_version"), cause, "install a newer Gridbit"))
            }
            _ => Ok(document),
        }
    }

    /// The members of an object, or of the `_object` that it wraps.
    fn unwrapped(object: &Member<'a>) -> Outcome<Self> {
        let outer = Self::split(object)?;
        outer.content()?.map_or(Ok(outer), |content| Self::split(&content))
    }

    fn split(object: &Member<'a>) -> Outcome<Self> {
        let offset = |value: &RawValue| value.get().as_ptr().addr() - object.json.as_ptr().addr();
        let mut values: Vec<_> = object.parse::<BTreeMap<String, &RawValue>>()?.into_iter().collect();
        values.sort_by_key(|(_, value)| offset(value));
        let (mut members, mut line, mut counted) = (BTreeMap::new(), object.line, 0);
        for (name, value) in values {
            let span = offset(value)..offset(value) + value.get().len();
            if !object.quoted {
                line += object.json[std::mem::replace(&mut counted, span.start)..span.start].matches('\n').count();
            }
            let json = match object.json {
                Cow::Borrowed(whole) => Cow::Borrowed(&whole[span]),
                Cow::Owned(_) => Cow::Owned(value.get().into()),
            };
            members.insert(name, Member { json, line, quoted: object.quoted });
        }
        Ok(Self { members, line: object.line })
    }

    /// What `_object` holds, taken out of its string if it is in one.
    fn content(&self) -> Outcome<Option<Member<'a>>> {
        let Some(member) = self.members.get("_object") else { return Ok(None) };
        Ok(Some(match member.json.starts_with('"') {
            true => Member {
                json: strict_json(&member.parse::<String>()?).into_owned().into(),
                line: member.line,
                quoted: true,
            },
            false => Member { json: member.json.clone(), ..*member },
        }))
    }

    pub(super) fn line_of(&self, name: &str) -> usize {
        self.members.get(name).map_or(self.line, |member| member.line)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.members.keys().map(String::as_str)
    }

    pub(super) fn table_names(&self) -> impl Iterator<Item = &str> {
        self.names().filter(|name| self.members[*name].json.starts_with('{'))
    }

    /// A member that is itself an object. It is empty if absent.
    pub(super) fn group(&self, name: &str) -> Outcome<Self> {
        self.members
            .get(name)
            .filter(|member| member.json != "null")
            .map_or_else(|| Ok(Self::default()), Self::unwrapped)
    }

    /// A number, text or flag. It is null if absent.
    pub(super) fn value(&self, name: &str) -> Outcome<Value> {
        let value = match (self.members.get(name), self.members.get("parameters")) {
            (Some(member), _) => member.parse()?,
            // The first versions kept these in a table.
            (None, Some(parameters)) => parameters.parse::<Value>()?["parameter"][name].clone(),
            (None, None) => Value::Null,
        };
        // A value of NumPy's is wrapped, and often written as text.
        Ok(match value.get("_object") {
            Some(Value::String(text)) => serde_json::from_str(text).unwrap_or_else(|_| text.as_str().into()),
            Some(content) => content.clone(),
            None => value,
        })
    }

    /// It is empty if absent.
    pub(super) fn table(&self, name: &str) -> Outcome<Table> {
        let Some(member) = self.members.get(name) else { return Ok(Table::empty(name, self.line)) };
        let wrapper = Self::split(member)?;
        let content = wrapper.content()?;
        let content = content.as_ref().unwrap_or(member);
        match content.parse() {
            Ok(by_rows) => Table::from_rows(name, content.line, by_rows),
            Err(fault) if wrapper.value("orient")? == "split" => Err(fault),
            Err(_) => Table::from_columns(name, content.line, content.parse()?),
        }
    }

    /// The lower of the versions of the format and of the program, as pandapower takes it.
    pub(super) fn major_version(&self) -> Outcome<Option<u32>> {
        let major = |value: Value| {
            let text = value.as_str().map_or_else(|| value.to_string(), String::from);
            let major: u32 = text.split('.').next()?.parse().ok()?;
            Some(major.saturating_sub(text.contains(".0.0.dev").into()))
        };
        let (format, program) = (self.value("format_version")?, self.value("version")?);
        Ok([format, program].into_iter().filter_map(major).min())
    }
}
