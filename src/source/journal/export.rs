//! Parses the Journal Export Format, in bounded memory, wherever reads end.
//!
//! A field is `NAME=text\n`, or `NAME\n`, a 64-bit length, that many bytes and `\n`. An empty line
//! ends an entry.

use std::mem;

use super::entry::Entry;

const MAX_NAME_BYTES: usize = 64;

#[derive(Clone, Copy)]
enum State {
    Name,
    Text,
    Length { value: u64, bytes_read: u32 },
    Binary { left: u64 },
}

pub struct Parser {
    max_value: usize,
    state: State,
    name: Vec<u8>,
    value: Vec<u8>,
    cut: bool,
    entry: Entry,
}

impl Parser {
    /// Values are cut at `max_value` bytes.
    pub fn new(max_value: usize) -> Self {
        Self {
            max_value,
            state: State::Name,
            name: Vec::new(),
            value: Vec::new(),
            cut: false,
            entry: Entry::default(),
        }
    }

    /// Returns the entries that `input` completes.
    pub fn push(&mut self, mut input: &[u8]) -> Vec<Entry> {
        let mut entries = Vec::new();
        while let Some(&byte) = input.first() {
            let mut used = 1;
            match self.state {
                State::Name => match byte {
                    b'=' => self.state = State::Text,
                    b'\n' if self.name.is_empty() => entries.push(mem::take(&mut self.entry)),
                    b'\n' => self.state = State::Length { value: 0, bytes_read: 0 },
                    _ if self.name.len() < MAX_NAME_BYTES => self.name.push(byte),
                    _ => {}
                },
                State::Text if byte == b'\n' => self.end_field(),
                State::Text => {
                    used = memchr::memchr(b'\n', input).unwrap_or(input.len());
                    self.keep(&input[..used]);
                }
                State::Length { value, bytes_read } => {
                    let value = value | u64::from(byte) << (8 * bytes_read);
                    self.state = match bytes_read {
                        7 => State::Binary { left: value },
                        _ => State::Length { value, bytes_read: bytes_read + 1 },
                    };
                }
                State::Binary { left: 0 } => self.end_field(),
                State::Binary { left } => {
                    used = left.min(input.len() as u64) as usize;
                    self.keep(&input[..used]);
                    self.state = State::Binary { left: left - used as u64 };
                }
            }
            input = &input[used..];
        }
        entries
    }

    fn keep(&mut self, bytes: &[u8]) {
        let room = self.max_value - self.value.len();
        self.cut |= bytes.len() > room;
        self.value.extend_from_slice(&bytes[..bytes.len().min(room)]);
    }

    fn end_field(&mut self) {
        self.entry.set(&self.name, &self.value, mem::take(&mut self.cut));
        self.name.clear();
        self.value.clear();
        self.state = State::Name;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EXPORT: &[u8] = b"__CURSOR=t=1\n__REALTIME_TIMESTAMP=1500000\nMESSAGE=a=b\n\n\
        __CURSOR=t=2\n__REALTIME_TIMESTAMP=99999999999999999\nMESSAGE\n\x04\0\0\0\0\0\0\0\n\n=\xff\n\n\
        __CURSOR=t=3\nMESSAGE=longer than twenty bytes\n\n__CURSOR=t=4\nMESSAGE=unfinished\n";

    #[test]
    fn text_and_binary_fields_parse_wherever_reads_end() {
        for size in 1..=EXPORT.len() {
            let mut parser = Parser::new(20);
            let entries: Vec<Entry> =
                EXPORT.chunks(size).flat_map(|read| parser.push(read)).collect();
            let mut lines = Vec::new();
            entries.iter().for_each(|entry| entry.write_line(&mut lines));
            let expected =
                b"1970-01-01T00:00:01.500000Z a=b\n5138-11-16T09:46:39.999999Z \n\n=\xff\n\
                1970-01-01T00:00:00.000000Z longer than twenty b\n";
            assert_eq!(lines.escape_ascii().to_string(), expected.escape_ascii().to_string());
            assert_eq!(
                entries.iter().map(|entry| entry.cut).collect::<Vec<_>>(),
                [false, false, true]
            );
        }
    }
}
