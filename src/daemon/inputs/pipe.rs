//! Measures standard input on a thread of its own, and sums it up at the end.

use std::io::{self, Write};
use std::thread;

use anyhow::{Context, Result};
use tokio::sync::oneshot;

use crate::daemon::{Batch, Intake, Summary};
use crate::decode::Format;
use crate::source::pipe::{self, Mode, STREAM};
use crate::text;

pub struct Pipe {
    intake: Intake,
    outcome: oneshot::Receiver<Result<()>>,
}

impl Pipe {
    pub fn start(mode: Mode, format: Format, intake: Intake) -> Result<Self> {
        let (sender, outcome) = oneshot::channel();
        let feeding = intake.clone();
        // Never joined: a read from a terminal or an idle pipe cannot be interrupted.
        let reading = thread::Builder::new().name(STREAM.into()).spawn(move || {
            // The copy matters more than its measurement, so it goes on whatever the intake says.
            let measure = |bytes: &[u8], format| {
                drop(feeding.blocking_send(STREAM, Batch::new(bytes.to_vec(), format)))
            };
            // A change of format finishes the decoder that a crash may have left of another input.
            measure(&[], Format::Raw);
            let _ = sender.send(pipe::pump(mode, |bytes| measure(bytes, format)));
        });
        reading.context("cannot start reading standard input")?;
        Ok(Self { intake, outcome })
    }

    pub async fn ended(&mut self) -> Result<()> {
        (&mut self.outcome).await.context("reading standard input failed")?
    }

    pub async fn stop(self) {
        if let Some(summary) = self.intake.finish(STREAM).await {
            // With standard error closed there is nobody left to tell.
            let _ = writeln!(io::stderr(), "{}", describe(&summary));
        }
    }
}

fn describe(Summary { estimate, shifts }: &Summary) -> String {
    format!(
        "{STREAM}: {} bytes, δ {:.1} (at most {:.1}), best k {}, {shifts} {}",
        text::grouped(estimate.bytes),
        estimate.delta,
        estimate.upper_bound,
        estimate.best_k,
        if *shifts == 1 { "shift" } else { "shifts" },
    )
}
