//! Reads a YAML file as people save it, within limits, with errors that never repeat a value.

mod fault;
mod limits;
mod message;
mod spaces;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use serde::de::DeserializeOwned;

pub use self::fault::Fault;
use crate::decode::{self, Format};
use crate::text;

const MAX_FILE_BYTES: u64 = 1 << 20;

/// Loads `path`. `keys` are the document's dotted keys, offered when one is in the wrong section.
pub fn load<T: DeserializeOwned + Default>(path: &Path, keys: &[String]) -> Result<T> {
    let name = text::path_label(path);
    let document = read_text(path).with_context(|| format!("cannot read {name}"))?;
    parse(&document, keys).map_err(|fault| match fault.line {
        Some(line) => anyhow!("{name}: line {line}: {}", fault.message),
        None => anyhow!("{name}: {}", fault.message),
    })
}

/// The text of a small file. Bytes of a legacy code page become U+FFFD, harmless in a comment.
pub fn read_text(path: &Path) -> Result<String> {
    let mut stored = Vec::new();
    File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut stored)?;
    ensure!(
        stored.len() as u64 <= MAX_FILE_BYTES,
        "it is larger than the limit of {}",
        text::size(MAX_FILE_BYTES)
    );
    let decoded = decode::whole(Format::Text, &stored);
    // Some DOS tools end a file with Ctrl-Z.
    Ok(String::from_utf8_lossy(&decoded).trim_end_matches('\x1a').to_owned())
}

/// Parses one document. An empty one gives the default.
pub fn parse<T: DeserializeOwned + Default>(document: &str, keys: &[String]) -> Result<T, Fault> {
    check_characters(document)?;
    spaces::check(document)?;
    let fault_of = |document: &str| deserialize::<T>(document, keys).err();
    deserialize(document, keys).map_err(|fault| spaces::blame(document, fault, fault_of))
}

fn deserialize<T: DeserializeOwned + Default>(document: &str, keys: &[String]) -> Result<T, Fault> {
    limits::check_brackets(document)?;
    limits::check_expansion(document)
        .and_then(|()| serde_yaml::from_str::<Option<T>>(document))
        .map(Option::unwrap_or_default)
        .map_err(|error| message::explain(&error, keys))
}

/// The parser refuses these too, but without a line or a remedy.
fn check_characters(document: &str) -> Result<(), Fault> {
    for (number, line) in (1..).zip(document.lines()) {
        if line.contains(|c: char| c.is_control() && !matches!(c, '\t' | '\r')) {
            let message = "this is not text: save the file as UTF-8, without control characters";
            return Err(Fault::at(number, message.into()));
        }
    }
    Ok(())
}
