//! Wires sockets, journals and standard input to their streams.

mod follower;
mod journals;
pub mod marks;
mod pipe;
mod sockets;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;

use self::journals::Journals;
use self::pipe::Pipe;
use self::sockets::Sockets;
use super::Intake;
use crate::export::Board;
use crate::source::socket::{Limits, Listener};

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub sockets: Vec<Listener>,
    pub limits: Limits,
    /// Whether to follow this machine's journal even if no watched directory holds it.
    pub journal: bool,
    pub pipe: Option<crate::source::pipe::Mode>,
}

impl Settings {
    /// How many descriptors the sockets and their clients may need.
    pub fn descriptors(&self) -> usize {
        let has_clients = self.sockets.iter().any(|listener| listener.endpoint.has_clients());
        self.sockets.len() + if has_clients { self.limits.connections } else { 0 }
    }
}

pub struct Inputs {
    sockets: Sockets,
    journals: Journals,
    pipe: Option<Pipe>,
}

impl Inputs {
    pub fn start(settings: &super::Settings, intake: Intake, board: Arc<Board>) -> Result<Self> {
        let sockets = Sockets::start(settings, intake.clone(), board.clone())?;
        let pipe =
            settings.inputs.pipe.map(|mode| Pipe::start(mode, settings.format, intake.clone()));
        Ok(Self {
            sockets,
            pipe: pipe.transpose()?,
            journals: Journals::start(settings, intake, board),
        })
    }

    pub async fn reload(&mut self, settings: &super::Settings) {
        self.sockets.reload(settings).await;
        self.journals.reload(settings);
    }

    /// `directories` are all the watched ones that hold journal files.
    pub fn found_journals(&mut self, directories: &[PathBuf]) {
        self.journals.found(directories);
    }

    /// Resolves when standard input has ended, if it is read at all. Cancel-safe.
    pub async fn ended(&mut self) -> Result<()> {
        match &mut self.pipe {
            Some(pipe) => pipe.ended().await,
            None => std::future::pending().await,
        }
    }

    /// Hands over all that was received. The workers must still be running.
    pub async fn stop(self) {
        self.sockets.stop().await;
        self.journals.stop().await;
        if let Some(pipe) = self.pipe {
            pipe.stop().await;
        }
    }
}
