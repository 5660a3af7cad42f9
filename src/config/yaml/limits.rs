//! Refuses a document that would cost too much to load, before anything is built from it.

use std::cell::Cell;
use std::collections::HashSet;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, Visitor};

use super::fault::{Fault, shown};

const MAX_DEPTH: usize = 32;
/// With aliases expanded. Each node counts for its text and `NODE_BYTES`.
const MAX_EXPANDED_BYTES: usize = 8 << 20;
const NODE_BYTES: usize = 32;

fn too_deep() -> String {
    format!("nested deeper than the limit of {MAX_DEPTH} levels")
}

pub fn too_large() -> String {
    let limit = crate::text::size(MAX_EXPANDED_BYTES as u64);
    format!("too many values, or aliases that expand past the limit of {limit} or a hundredfold")
}

/// The YAML scanner takes time quadratic in the depth of brackets, so it must not see deep ones.
pub fn check_brackets(document: &str) -> Result<(), Fault> {
    let mut depth = 0_usize;
    for (number, line) in (1..).zip(document.lines()) {
        let mut quote = None;
        let mut previous = ' ';
        for character in line.chars() {
            match (quote, character) {
                (Some('"'), '"') if previous == '\\' => {}
                (Some(open), _) if open == character => quote = None,
                (Some(_), _) => {}
                (None, '"' | '\'') if " \t[{,:".contains(previous) => quote = Some(character),
                (None, '#') if previous.is_whitespace() => break,
                (None, '[' | '{') if previous != '\\' => depth += 1,
                (None, ']' | '}') => depth = depth.saturating_sub(1),
                (None, _) => {}
            }
            if depth > MAX_DEPTH {
                return Err(Fault::at(number, too_deep()));
            }
            previous = character;
        }
    }
    Ok(())
}

/// Walks the document with its aliases expanded, and keeps nothing of it.
pub fn check_expansion(document: &str) -> Result<(), serde_yaml::Error> {
    let budget = Cell::new(MAX_EXPANDED_BYTES);
    Node { budget: &budget, depth: 0 }.deserialize(serde_yaml::Deserializer::from_str(document))
}

#[derive(Clone, Copy)]
struct Node<'a> {
    budget: &'a Cell<usize>,
    depth: usize,
}

impl Node<'_> {
    fn spend<E: de::Error>(self, text_bytes: usize) -> Result<(), E> {
        let left = self
            .budget
            .get()
            .checked_sub(NODE_BYTES + text_bytes)
            .ok_or_else(|| E::custom(too_large()))?;
        self.budget.set(left);
        Ok(())
    }

    fn child<E: de::Error>(self) -> Result<Self, E> {
        self.spend(0)?;
        if self.depth == MAX_DEPTH {
            return Err(E::custom(too_deep()));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }
}

impl<'de> DeserializeSeed<'de> for Node<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! visit_scalars {
    ($($method:ident($($type:ty)?)),*) => {$(
        fn $method<E: de::Error>(self $(, _: $type)?) -> Result<(), E> {
            self.spend(0)
        }
    )*};
}

impl<'de> Visitor<'de> for Node<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("YAML")
    }

    visit_scalars! {
        visit_none(), visit_unit(), visit_bool(bool), visit_f64(f64),
        visit_i64(i64), visit_i128(i128), visit_u64(u64), visit_u128(u128)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        if text.contains(char::REPLACEMENT_CHARACTER) {
            return Err(E::custom("this is neither UTF-8 nor UTF-16: save the file as UTF-8"));
        }
        if text.starts_with(['“', '”', '„', '‘', '’']) {
            return Err(E::custom("these are typographic quotes: use plain ones"));
        }
        self.spend(text.len())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let child = self.child()?;
        while items.next_element_seed(child)?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let node = self.child()?;
        let mut seen = HashSet::new();
        while entries.next_key_seed(Key { node, seen: &mut seen })?.is_some() {
            entries.next_value_seed(node)?;
        }
        Ok(())
    }

    fn visit_enum<A: EnumAccess<'de>>(self, _: A) -> Result<(), A::Error> {
        Err(de::Error::custom("a value that starts with ! needs quotes"))
    }
}

/// A key, checked as it is read so that a repeated one is reported on its own line.
struct Key<'a> {
    node: Node<'a>,
    seen: &'a mut HashSet<String>,
}

impl<'de> DeserializeSeed<'de> for Key<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for Key<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a key")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<(), E> {
        if key.starts_with('\u{a0}') {
            return Err(E::custom("this is indented with no-break spaces: use plain ones"));
        }
        self.node.visit_str(key)?;
        if !self.seen.insert(key.to_owned()) {
            return Err(E::custom(format!("key{} is given twice", shown(key))));
        }
        Ok(())
    }
}
