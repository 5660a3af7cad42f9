//! What other runs tell of a run: that it is part of a crash, or only of new traffic.

use super::Loops;
use super::run::Run;
use super::table::Message;
use crate::detect::line::Topic;
use crate::detect::time::MINUTE;

impl Loops {
    /// A program that crashes writes several errors each time. It is looked into once for a run.
    pub(super) fn mark_if_crash(&mut self, index: usize) {
        let message = &self.table.messages[index];
        let is_due = |run: &&Run| run.rhythm.beats == 8 && !run.is_crash && run.lines <= 64;
        let Some(run) = message.run.as_deref().filter(is_due) else { return };
        let is_error_in_step = |(_, other, its_run): &(usize, &Message, &Run)| {
            other.shape.topic == Topic::Error
                && !other.is_scattered()
                && its_run.keeps_step_with(run)
        };
        let is_crash = message.shape.topic == Topic::Error
            && (message.shape.tells_of_crash()
                || self.runs().filter(is_error_in_step).count() >= 3);
        self.table.messages[index].run.iter_mut().for_each(|run| run.is_crash = is_crash);
    }

    /// A release brings many new messages at once, each at a pace of its own. A loop has one pace.
    /// Returns whether the run has turned out to be one of those.
    pub(super) fn mark_if_traffic(&mut self, index: usize) -> bool {
        let message = &self.table.messages[index];
        let is_in_doubt = |run: &&Run| run.shift.is_none() && !run.is_regular();
        let Some(run) = message.run.as_deref().filter(is_in_doubt) else { return false };
        if message.topic() != Topic::Plain {
            return false;
        }
        let began_with = |other: &Run| {
            (other.start.time - run.start.time).abs() < MINUTE.max(5.0 * run.period())
                && other.rhythm.beats > run.rhythm.beats / 4
        };
        let others: Vec<usize> = self
            .runs()
            .filter(|(_, message, other)| {
                !message.topic().is_fault() && began_with(other) && !other.keeps_step_with(run)
            })
            .map(|(index, ..)| index)
            .collect();
        let is_traffic = others.len() >= 2;
        if is_traffic {
            for index in others.into_iter().chain([index]) {
                self.table.messages[index].run.iter_mut().for_each(|run| run.is_traffic = true);
            }
        }
        is_traffic
    }

    pub(super) fn runs(&self) -> impl Iterator<Item = (usize, &Message, &Run)> {
        let messages = self.table.messages.iter().enumerate();
        messages.filter_map(|(index, message)| Some((index, message, message.run.as_deref()?)))
    }
}
