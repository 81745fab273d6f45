//! A piece of RON whose type is chosen later.

use ron::value::RawValue;
use serde::de::{self, DeserializeOwned, Visitor};
use serde::{Deserialize, Deserializer, forward_to_deserialize_any};

use super::Problem;
use super::read::read;
use super::syntax::{self, Item, Node};

/// One RON value, kept as text until its name has chosen its type. A field that may hold a number or a `Profile(...)`
/// has this type, and [`Checker::curve`](crate::check::Checker::curve) reads it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Raw(Box<str>);

impl Raw {
    /// Refuses text that is not exactly one RON value.
    #[doc(hidden)]
    pub fn new(text: &str) -> Result<Self, Problem> {
        syntax::check(text).map_err(|mistake| mistake.problem)?;
        Ok(Self(syntax::standard(Node::root(text).text()).into()))
    }

    /// The name that the value starts with. Numbers, text and lists have none.
    #[doc(hidden)]
    pub fn name(&self) -> Option<&str> {
        syntax::leading_name(&self.0)
    }

    /// The value as RON.
    #[doc(hidden)]
    pub fn text(&self) -> &str {
        &self.0
    }

    /// Reads the value as a `T`. A struct is read whatever the leading name, and a bare name is one with no field
    /// given. The path of a problem is relative to this value.
    #[doc(hidden)]
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, Problem> {
        match self.name() {
            Some(name) if is_struct::<T>() => {
                let fields = Node::root(&self.0).text()[name.len()..].trim();
                read(if fields.is_empty() { "()" } else { fields })
            }
            _ => read(&self.0),
        }
    }

    /// A struct with those of this one's fields that are among `names`, and a struct with the others.
    #[doc(hidden)]
    pub fn split(&self, names: &[&str]) -> (Self, Self) {
        let is_named = |item: &Item| item.key.is_some_and(|key| names.contains(&key.text));
        let (named, others): (Vec<Item>, Vec<Item>) = Node::root(&self.0).items().partition(is_named);
        let joined = |items: Vec<Item>| {
            let fields: Vec<&str> = items.iter().map(|item| &self.0[item.span()]).collect();
            Self(format!("({})", fields.join(",")).into())
        };
        (joined(named), joined(others))
    }
}

impl<'de> Deserialize<'de> for Raw {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Box::<RawValue>::deserialize(deserializer)?;
        Ok(Self(value.get_ron().trim().into()))
    }
}

/// Whether `T` asks its deserializer for a struct.
fn is_struct<T: DeserializeOwned>() -> bool {
    let mut asked = false;
    // The probe holds no data, so this always fails.
    let _ = T::deserialize(StructProbe(&mut asked));
    asked
}

struct StructProbe<'a>(&'a mut bool);

impl<'de> Deserializer<'de> for StructProbe<'_> {
    type Error = de::value::Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Self::Error> {
        Err(de::Error::custom(""))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        _: &[&str],
        v: V,
    ) -> Result<V::Value, Self::Error> {
        self.deserialize_unit_struct(name, v)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        _: usize,
        v: V,
    ) -> Result<V::Value, Self::Error> {
        self.deserialize_unit_struct(name, v)
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Self::Error> {
        *self.0 = true;
        self.deserialize_any(visitor)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit newtype_struct seq tuple
        map enum identifier ignored_any
    }
}
