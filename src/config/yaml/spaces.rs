//! Names a tab or a no-break space as the cause of a fault. They come with text that was pasted from
//! a web page or a chat, and look just like the spaces that YAML wants.

use super::Fault;

/// Refuses an odd space where it could change a value unnoticed: in a line's indentation, after
/// its dash or its key, or at the end of a value that has no quotes.
pub fn check(document: &str) -> Result<(), Fault> {
    for (number, line) in (1..).zip(document.lines()) {
        let plain = line.split(['#', '"', '\'']).next().unwrap_or(line);
        let is_blank = |c: char| c == ' ' || is_odd(c);
        let (indentation, _) =
            plain.split_once(|c| c != '-' && !is_blank(c)).unwrap_or((plain, ""));
        let value = plain.split_once(':').map_or("", |(_, value)| value);
        let (after_key, _) = value.split_once(|c| !is_blank(c)).unwrap_or((value, ""));
        let end = &plain[plain.trim_end_matches(is_blank).len()..];
        let mut blanks = [indentation, after_key, end].into_iter().flat_map(str::chars);
        if let Some(odd) = blanks.find(|&c| c != '\t' && is_odd(c)) {
            return Err(fault(number, odd));
        }
    }
    Ok(())
}

/// The odd space that is behind `fault`, if one is. `parse` gives the fault of a document.
pub fn blame(document: &str, found: Fault, parse: impl Fn(&str) -> Option<Fault>) -> Fault {
    let odd: Vec<(usize, char)> = document.char_indices().filter(|&(_, c)| is_odd(c)).collect();
    let is_harmless = |&(last, _): &(usize, char)| {
        let plain = |(at, c): (usize, char)| if at <= last && is_odd(c) { ' ' } else { c };
        parse(&document.char_indices().map(plain).collect::<String>()).as_ref() == Some(&found)
    };
    match odd.get(odd.partition_point(is_harmless)) {
        Some(&(at, odd)) => fault(document[..at].matches('\n').count() + 1, odd),
        None => found,
    }
}

fn is_odd(c: char) -> bool {
    (c.is_whitespace() && !matches!(c, ' ' | '\n' | '\r')) || is_zero_width(c)
}

fn is_zero_width(c: char) -> bool {
    matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

fn fault(line: usize, odd: char) -> Fault {
    let code = u32::from(odd);
    let message = match odd {
        '\t' => "a tab is not allowed here: indent with spaces, not tabs".to_owned(),
        _ if is_zero_width(odd) => {
            format!("there is an invisible character (U+{code:04X}): delete it")
        }
        _ => {
            let is_no_break = matches!(odd, '\u{a0}' | '\u{2007}' | '\u{202f}');
            let name = if is_no_break { "a no-break space" } else { "a special space" };
            format!("{name} (U+{code:04X}) is no space to YAML: replace it with an ordinary one")
        }
    };
    Fault::at(line, message)
}
