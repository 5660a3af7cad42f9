//! Words that hint at what a line is about. They lower or raise the bar for a loop, but a loop of
//! any words can pass it.

use std::sync::LazyLock;

/// The gravest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hint {
    Error,
    /// The program tries or starts again, which is trouble at any level.
    Retry,
    Warning,
    /// Something that was asked for is not there, or may not be had.
    Absence,
    /// A level that says all is well.
    Routine,
    /// A service that is open to the internet, and is probed all day.
    Visitor,
    /// An attempt to log in.
    Login,
    /// What follows may be a credential.
    Secret,
    /// A part of a date, which must not make each new day a new message.
    Date,
    /// "No" in "no errors".
    Negation,
}

/// In lower case. A final `*` stands for any ending. Accented words are in [`FRAGMENTS`].
const WORDS: [(Hint, &str); 10] = [
    (
        Hint::Error,
        "err error errors errno eror fail fails failed failing failure failures fatal ftl crit \
         critical emerg severe panic* exception traceback stacktrace backtrace cannot can't \
         couldn't unable refused denied unreachable unavailable crash* abort* killed oom segfault \
         sigsegv sigabrt sigkill deadlock* corrupt* exhausted broken unhandled uncaught timed \
         econn* enoent eacces enospc etimedout eaddrinuse enotfound ehostunreach \
         fehler* fehlgeschlagen* ausnahme* verweigert abgelehnt abgebrochen absturz \
         erreur* echec impossible refuse errore errori fallit* impossibile rifiutat* eccezione \
         fallo fallid* imposible rechazad* denegad* erro erros falha falhou recusad* negad* \
         fout mislukt* geweigerd misslyckad* feil mislykt* fejl virhe* hata* chyba selhal* hiba* \
         sikertelen eroare gagal kesalahan",
    ),
    (
        Hint::Warning,
        "warn warning wrn timeout retry retries backoff invalid expired waiting refusing reserved \
         missing lost rejected exceeded unexpected* unhealthy exited died dropped stuck overflow \
         warnung avertissement advertencia aviso avviso waarschuwing varning \
         varoitus",
    ),
    (Hint::Retry, "retrying reconnect* restarting listening booting erneut* reintent* ponawia*"),
    (Hint::Routine, "info inf debug dbg trace notice"),
    (Hint::Visitor, "sshd preauth rhost smtpd ufw"),
    (Hint::Login, "auth authenticat* login sasl"),
    (Hint::Secret, "token bearer secret password passwd apikey key authorization cookie jwt"),
    (
        Hint::Date,
        "jan feb mar apr may jun jul aug sep sept oct nov dec january february march april june \
         july august september october november december mon tue wed thu fri sat sun monday \
         tuesday wednesday thursday friday saturday sunday am pm utc gmt cet cest eet eest bst est \
         edt cst cdt mst mdt pst pdt aest aedt nzst nzdt",
    ),
    (Hint::Negation, "no zero without kein keine aucune sans sin sem nessun"),
    (Hint::Absence, "forbidden"),
];

/// Words of error that are found anywhere in a run of text, since some scripts have no spaces.
/// Most leave out their first letter, which may be a capital.
const FRAGMENTS: &str = "шибк ШИБК далось тказ едоступ сключени евозможно омилк \
     错误 失败 异常 无法 拒绝 超时 錯誤 失敗 異常 無法 エラー 例外 できません 拒否 오류 실패 에러 예외 \
     Échec échec échou refusé falló xcepción xceção mpossível łąd łęd ŁĄD owiodł päonnistu \
     aşarısız φάλμα πέτυχε خطأ فشل שגיאה त्रुटि ผิดพลาด lỗi Lỗi";

/// No entry is longer.
const LONGEST: usize = 24;
const BUCKETS: usize = 1024;

struct Entry {
    start: u32,
    stem: &'static [u8],
    takes_endings: bool,
    hint: Hint,
}

/// The entries by their first letters, so that most words are ruled out by one look.
static TABLE: LazyLock<Vec<Vec<Entry>>> = LazyLock::new(|| {
    let mut table: Vec<Vec<Entry>> = (0..BUCKETS).map(|_| Vec::new()).collect();
    for (hint, words) in WORDS {
        for word in words.split_ascii_whitespace() {
            let stem = word.trim_end_matches('*').as_bytes();
            let (start, takes_endings) = (start(stem), word.ends_with('*'));
            table[bucket(start)].push(Entry { start, stem, takes_endings, hint });
        }
    }
    table
});

/// The first four letters, in lower case.
fn start(word: &[u8]) -> u32 {
    match word.first_chunk() {
        Some(&four) => u32::from_be_bytes(four) | 0x2020_2020,
        None => word.iter().fold(0, |start, byte| start << 8 | u32::from(byte | 0x20)),
    }
}

fn bucket(start: u32) -> usize {
    (start.wrapping_mul(0x9e37_79b1) >> 22) as usize % BUCKETS
}

/// What an ASCII word hints at, in any case.
pub fn hint(word: &[u8]) -> Option<Hint> {
    if names_an_exception(word) {
        return Some(Hint::Error);
    }
    let fits = |entry: &&Entry| match word.split_at_checked(entry.stem.len()) {
        Some((stem, ending)) => {
            (ending.is_empty() || entry.takes_endings && word.len() <= LONGEST)
                && stem.eq_ignore_ascii_case(entry.stem)
        }
        None => false,
    };
    let start = start(word);
    TABLE[bucket(start)]
        .iter()
        .filter(|entry| entry.start == start)
        .find(fits)
        .map(|entry| entry.hint)
}

/// What two words hint at together.
pub fn hint_of_pair(first: &[u8], second: &[u8]) -> Option<Hint> {
    let (wanted, hint): (&[&str], Hint) = match second {
        b"not" => (&["could", "can", "will"], Hint::Error),
        b"space" | b"route" => (&["no"], Hint::Error),
        b"many" => (&["too"], Hint::Error),
        b"memory" => (&["of"], Hint::Error),
        b"file" => (&["read-only"], Hint::Error),
        b"reset" => (&["connection"], Hint::Warning),
        b"such" => (&["no"], Hint::Absence),
        b"found" | b"exist" => (&["not"], Hint::Absence),
        b"denied" => (&["client"], Hint::Absence),
        b"erreichbar" | b"verbunden" => (&["nicht"], Hint::Error),
        b"pudo" | b"puede" => (&["se"], Hint::Error),
        _ if second == "można".as_bytes() => (&["nie"], Hint::Error),
        _ => return None,
    };
    wanted.iter().any(|wanted| first.eq_ignore_ascii_case(wanted.as_bytes())).then_some(hint)
}

/// The parts of a dotted or joined name that are long enough to mean something.
pub fn parts(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    name.split(|byte| !byte.is_ascii_alphanumeric()).filter(|part| part.len() > 2)
}

/// Such as `KeyError` or `NullPointerException`.
pub fn names_an_exception(word: &[u8]) -> bool {
    word.len() > 6 && (word.ends_with(b"Error") || word.len() > 9 && word.ends_with(b"Exception"))
}

/// Whether text that is not ASCII holds a word of error.
pub fn holds_error(text: &[u8]) -> bool {
    static FINDERS: LazyLock<Vec<memchr::memmem::Finder<'static>>> = LazyLock::new(|| {
        FRAGMENTS.split_ascii_whitespace().map(memchr::memmem::Finder::new).collect()
    });
    FINDERS.iter().any(|finder| finder.find(text).is_some())
}
