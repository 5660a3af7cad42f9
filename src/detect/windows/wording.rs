//! The wording of log text: what is left when the parts that always vary are taken out.

use super::vector::with_avx2;

/// A phrase is this many consecutive bytes of wording, which is two or three words.
const PHRASE_BYTES: usize = 5;
/// One phrase in this many is sampled, chosen by its hash, so the same ones wherever they occur.
const SAMPLING: u32 = 3;
const BLOCK: usize = 256;
/// The length of a month's or weekday's short name.
const NAME: usize = 3;

/// The wording of `text`.
///
/// Numbers, hexadecimal ids, signs and padding go. Dropping the letters a to f from every word,
/// not just from ids, needs no tokeniser and leaves words distinct enough. Capitalised words of
/// three letters go too, or each new month and weekday would be new content.
fn wording(text: &[u8]) -> Vec<u8> {
    let padded = [&[b' '; NAME], text, &[b' '; BLOCK + NAME]].concat();
    let mut wording = Vec::with_capacity(text.len());
    let (mut keep, mut kept) = ([0; BLOCK], [0; BLOCK]);
    for context in padded.array_windows::<{ BLOCK + 2 * NAME }>().step_by(BLOCK) {
        with_avx2(
            #[inline(always)]
            || mark(context, &mut keep),
        );
        // No branch depends on the text: every byte is written, and the next may overwrite it.
        let mut length = 0;
        for (bytes, keep) in context[NAME..].as_chunks::<8>().0.iter().zip(keep.as_chunks::<8>().0)
        {
            for (&byte, &keep) in bytes.iter().zip(keep) {
                kept[length % BLOCK] = byte;
                length += usize::from(keep);
            }
        }
        wording.extend_from_slice(&kept[..length]);
    }
    wording
}

/// Sets `keep` to 1 for each byte of the block that is wording, and to 0 for the rest.
#[inline(always)]
fn mark(context: &[u8; BLOCK + 2 * NAME], keep: &mut [u8; BLOCK]) {
    let mut names = [false; BLOCK + NAME - 1];
    for (at, name) in names.iter_mut().enumerate() {
        *name = context[at + 1].is_ascii_uppercase()
            & context[at + 2].is_ascii_lowercase()
            & context[at + 3].is_ascii_lowercase()
            & !context[at + 4].is_ascii_lowercase();
    }
    for (at, keep) in keep.iter_mut().enumerate() {
        let byte = context[at + NAME];
        let hex = (byte.wrapping_sub(b'0') < 10) | ((byte | 0x20).wrapping_sub(b'a') < 6);
        let name = names[at] | names[at + 1] | names[at + 2];
        *keep = u8::from(!(hex | name | (byte == b' ') | (byte == b'-')));
    }
}

/// Hashes of the sampled phrases of `text`, in order.
pub fn phrases(text: &[u8]) -> Vec<u32> {
    let multiplier = 0x9e37_79b9_7f4a_7c15_u64 << (64 - 8 * PHRASE_BYTES);
    let limit = u32::MAX / SAMPLING;
    let mut wording = wording(text);
    let mut phrases = Vec::with_capacity(wording.len());
    let places = wording.len().saturating_sub(PHRASE_BYTES - 1);
    wording.extend([0; 8 - PHRASE_BYTES]);
    let mut sampled = [0; BLOCK];
    for start in (0..places).step_by(BLOCK) {
        let mut count = 0;
        for word in wording[start..wording.len().min(start + BLOCK + 7)].array_windows() {
            let hash = (u64::from_le_bytes(*word).wrapping_mul(multiplier) >> 32) as u32;
            sampled[count % BLOCK] = hash;
            count += usize::from(hash < limit);
        }
        phrases.extend_from_slice(&sampled[..count]);
    }
    phrases
}

/// A hash that lines share when they differ only in their numbers and ids.
pub fn template(line: &[u8]) -> u32 {
    crc32fast::hash(&wording(line))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_ids_and_dates_are_not_wording() {
        let line = template(b"Mon Nov 30 23:59:58 job 3fa9c2 took -17 ms");
        assert_eq!(line, template(b"Tue Dec  1 00:00:01 job 77B0E took 4 ms"));
        assert_ne!(line, template(b"Mon Nov 30 23:59:58 job 3fa9c2 lost -17 ms"));
    }

    #[test]
    fn wording_does_not_depend_on_where_blocks_end() {
        let line = b"on Sun Jul 5 it was Sunny";
        for padding in BLOCK - line.len()..=BLOCK {
            assert_eq!(template(&[&vec![b' '; padding], &line[..]].concat()), template(line));
        }
    }
}
