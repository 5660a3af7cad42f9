//! What the scenario asks of a writer, and the usual kind: a program that logs its standard input.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use crate::support::daemon::eventually;

pub trait Writer {
    /// Logs whole lines, unchanged. They may reach the disk after this returns.
    fn write(&mut self, lines: &[u8]);

    /// Does what cron would, once the date has changed.
    fn run_daily_job(&mut self) {}

    /// Returns once the writer will touch no more files.
    fn finish(&mut self) {}
}

pub struct Piped(Child);

impl Piped {
    pub fn spawn(mut command: Command) -> Self {
        let spawned = command.stdin(Stdio::piped()).spawn();
        Self(spawned.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}")))
    }
}

impl Writer for Piped {
    fn write(&mut self, lines: &[u8]) {
        self.0.stdin.as_mut().unwrap().write_all(lines).expect("the writer ended early");
    }

    fn finish(&mut self) {
        drop(self.0.stdin.take());
        eventually("the writer to end", || self.0.try_wait().unwrap());
    }
}

impl Drop for Piped {
    /// Not by a kill, after which libfaketime would leave its files in `/dev/shm`.
    fn drop(&mut self) {
        // This closes standard input first, which ends each of these programs.
        let _ = self.0.wait();
    }
}

/// A program or a configuration that is kept beside these tests.
pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/binary/writers").join(name)
}

/// Runs a Java source file, with these of Debian's libraries and this system property.
pub fn java(source: &str, libraries: &[&str], (property, value): (&str, &Path)) -> Command {
    let jars: Vec<_> = libraries.iter().map(|name| format!("/usr/share/java/{name}.jar")).collect();
    let mut command = Command::new("java");
    // The first two halve the time that it takes to start.
    command.args(["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", &jars.join(":")]);
    command.arg(format!("-D{property}={}", value.display())).arg(fixture(source));
    command
}
