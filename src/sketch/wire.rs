//! The envelope and the primitive values of saved sketches and checkpoints.

use super::Error;

const VERSION: u16 = 1;
/// No count reaches this, so sums of a few numbers read from a file cannot overflow.
pub(super) const MAX_NUMBER: u64 = 1 << 60;
pub(super) const MAX_BYTES: usize = 1 << 30;

pub(super) fn ensure(holds: bool, otherwise: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Corrupt(otherwise)) }
}

pub(super) struct Writer(Vec<u8>);

impl Writer {
    pub fn new(magic: [u8; 8]) -> Self {
        Self([&magic[..], &VERSION.to_le_bytes()].concat())
    }

    pub fn reserve(&mut self, bytes: usize) {
        self.0.reserve(bytes);
    }

    /// LEB128.
    pub fn number(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
    }

    pub fn flag(&mut self, value: bool) {
        self.number(u64::from(value));
    }

    pub fn word(&mut self, value: u64) {
        self.0.extend(value.to_le_bytes());
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.0.extend(bytes);
    }

    pub fn seal(mut self) -> Vec<u8> {
        self.0.extend(crc32fast::hash(&self.0).to_le_bytes());
        self.0
    }
}

pub(super) struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    const CUT: Error = Error::Corrupt("it is cut short");

    pub fn open(magic: [u8; 8], sealed: &'a [u8]) -> Result<Self, Error> {
        let rest = sealed.strip_prefix(&magic).ok_or(Error::NotASketch)?;
        if sealed.len() > MAX_BYTES {
            return Err(Error::TooLarge { limit: MAX_BYTES });
        }
        let (version, rest) = rest.split_first_chunk().ok_or(Self::CUT)?;
        let (body, checksum) = rest.split_last_chunk().ok_or(Self::CUT)?;
        let covered = &sealed[..sealed.len() - checksum.len()];
        let intact = crc32fast::hash(covered) == u32::from_le_bytes(*checksum);
        match u16::from_le_bytes(*version) {
            version if version > VERSION => Err(Error::NewerFormat { version }),
            VERSION if intact => Ok(Self(body)),
            _ => Err(Error::Corrupt("the checksum does not match, so it is cut short or damaged")),
        }
    }

    pub fn number(&mut self) -> Result<u64, Error> {
        self.at_most(MAX_NUMBER)
    }

    pub fn at_most(&mut self, limit: u64) -> Result<u64, Error> {
        let mut value = 0;
        for shift in (0..63).step_by(7) {
            let byte = *self.0.split_off_first().ok_or(Self::CUT)?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 && value <= limit {
                return Ok(value);
            } else if byte < 0x80 {
                break;
            }
        }
        Err(Error::Corrupt("a number is out of range"))
    }

    pub fn index(&mut self, limit: usize) -> Result<usize, Error> {
        Ok(self.at_most(limit as u64)? as usize)
    }

    pub fn flag(&mut self) -> Result<bool, Error> {
        Ok(self.at_most(1)? == 1)
    }

    pub fn word(&mut self) -> Result<u64, Error> {
        let (word, rest) = self.0.split_first_chunk().ok_or(Self::CUT)?;
        self.0 = rest;
        Ok(u64::from_le_bytes(*word))
    }

    pub fn bytes(&mut self) -> Result<&'a [u8], Error> {
        let length = self.index(MAX_BYTES)?;
        self.0.split_off(..length).ok_or(Self::CUT)
    }

    pub fn finish(self) -> Result<(), Error> {
        ensure(self.0.is_empty(), "bytes follow its end")
    }
}
