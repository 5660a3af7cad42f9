//! The bytes of a state file. `docs/state.md` describes them.

use deltamon::Sketch;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::stream::Stream;

const MAGIC: &[u8; 8] = b"DMSTATE\n";
/// Goes up with any change to a type that is saved.
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 16;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unusable {
    #[error("{0}")]
    Corrupt(String),
    #[error("was written by a newer deltamon")]
    Newer,
}

/// What is kept in one state file.
pub trait Record: Sized {
    fn decode(payload: &[u8]) -> Result<Self, Unusable>;
}

/// A stream, with its name and the read `position` of its sources.
pub struct Saved<P> {
    pub name: String,
    pub stream: Stream,
    pub position: P,
}

impl<P: Serialize> Saved<P> {
    pub fn encode(name: &str, stream: &Stream, position: &P) -> postcard::Result<Vec<u8>> {
        let mut file = postcard::to_extend(&(name, stream, position), vec![0; HEADER_BYTES])?;
        file.extend_from_slice(&stream.sketch.checkpoint());
        Ok(seal(file))
    }
}

impl<P: DeserializeOwned> Record for Saved<P> {
    fn decode(payload: &[u8]) -> Result<Self, Unusable> {
        let ((name, mut stream, position), sketch): ((_, Stream, _), _) =
            postcard::take_from_bytes(payload)?;
        stream.sketch = Sketch::resume(sketch).map_err(|error| match error {
            deltamon::Error::NewerFormat { .. } => Unusable::Newer,
            other => Unusable::Corrupt(other.to_string()),
        })?;
        Ok(Self { name, stream, position })
    }
}

/// Anything else that is saved.
pub struct Note<T>(pub T);

impl<T: Serialize> Note<T> {
    pub fn encode(note: &T) -> postcard::Result<Vec<u8>> {
        postcard::to_extend(note, vec![0; HEADER_BYTES]).map(seal)
    }
}

impl<T: DeserializeOwned> Record for Note<T> {
    fn decode(payload: &[u8]) -> Result<Self, Unusable> {
        Ok(Self(postcard::from_bytes(payload)?))
    }
}

impl From<postcard::Error> for Unusable {
    fn from(error: postcard::Error) -> Self {
        Self::Corrupt(format!("malformed: {error}"))
    }
}

/// Fills in the header that `file` has room for.
fn seal(mut file: Vec<u8>) -> Vec<u8> {
    let (header, payload) = file.split_at_mut(HEADER_BYTES);
    header.copy_from_slice(
        &[&MAGIC[..], &VERSION.to_le_bytes(), &crc32fast::hash(payload).to_le_bytes()].concat(),
    );
    file
}

pub fn unseal<R: Record>(file: &[u8]) -> Result<R, Unusable> {
    let corrupt = |reason: &str| Unusable::Corrupt(reason.to_owned());
    let rest = file.strip_prefix(MAGIC).ok_or_else(|| corrupt("not a state file"))?;
    let (version, rest) = rest.split_first_chunk().ok_or_else(|| corrupt("cut short"))?;
    let (checksum, payload) = rest.split_first_chunk().ok_or_else(|| corrupt("cut short"))?;
    match u32::from_le_bytes(*version) {
        0 => Err(corrupt("no version")),
        version if version > VERSION => Err(Unusable::Newer),
        _ if *checksum != crc32fast::hash(payload).to_le_bytes() => Err(corrupt("wrong checksum")),
        _ => R::decode(payload),
    }
}
