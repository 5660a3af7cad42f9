//! Our own log, in a stream that we watch.

use super::*;

fn flood(program: &str) -> Vec<u8> {
    let line = |number| format!("Mar  1 09:00:00 web1 {program}[7]: ERROR cannot save {number}\n");
    (0..5000).map(line).collect::<String>().into_bytes()
}

#[test]
fn our_lines_are_no_shift_wherever_chunks_end() {
    let settled = Stream::settled(Settings::default());
    for (program, is_shift) in [("deltamon", false), ("shop", true)] {
        for size in [7, 1000, 128 * KIB] {
            let mut stream = settled.clone();
            for chunk in flood(program).chunks(size) {
                stream.now += SECOND * size as u32 / 1000;
                stream.events.extend(stream.detector.feed(chunk, at(stream.now), locate));
            }
            stream.restart();
            stream.write(Traffic::Usual, 128, 10 * MINUTE);
            assert_eq!(!stream.events.is_empty(), is_shift, "{program} in chunks of {size}");
        }
    }
}

#[test]
fn the_lines_between_ours_are_judged_and_placed() {
    let mut stream = Stream::settled(Settings::default());
    let (ours, theirs) = (flood("deltamon"), flood("shop"));
    let start = stream.bytes + ours.len() as u64;
    stream.detector.feed(&ours, at(stream.now), locate);
    let pairs = theirs.split_inclusive(|&byte| byte == b'\n');
    for (their, our) in pairs.zip(ours.split_inclusive(|&byte| byte == b'\n')) {
        stream.now += SECOND;
        stream.events.extend(stream.detector.feed(&[their, our].concat(), at(stream.now), locate));
    }
    let [shift] = stream.all(Change::Shift)[..] else { panic!("{:?}", stream.events) };
    assert_eq!(shift.start.offset, start);
    assert!(format!("{shift:?}").contains("shop") && !format!("{shift:?}").contains("deltamon"));
}
