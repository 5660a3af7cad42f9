//! Starts, reloads and stops the tasks of a source that has one for each input.

use std::collections::BTreeMap;
use std::sync::Arc;

use tokio::sync::watch;
use tokio::task::JoinHandle;

use super::Settings;

/// The running tasks, by their inputs.
pub struct Tasks<K>(BTreeMap<K, (watch::Sender<Arc<Settings>>, JoinHandle<()>)>);

/// How a task learns of new settings, and that it should stop.
#[derive(Clone)]
pub struct Control(watch::Receiver<Arc<Settings>>);

impl<K: Ord> Tasks<K> {
    pub fn new() -> Self {
        Self(BTreeMap::new())
    }

    pub fn inputs(&self) -> impl Iterator<Item = &K> {
        self.0.keys()
    }

    /// Does nothing if `input` has a task already.
    pub fn start<F>(&mut self, input: K, settings: &Arc<Settings>, task: impl FnOnce(Control) -> F)
    where
        F: Future<Output = ()> + Send + 'static,
    {
        self.0.entry(input).or_insert_with(|| {
            let (sender, receiver) = watch::channel(Arc::clone(settings));
            (sender, tokio::spawn(task(Control(receiver))))
        });
    }

    /// Gives `settings` to the tasks that are wanted, and stops the others.
    pub async fn reload(&mut self, settings: &Arc<Settings>, is_wanted: impl Fn(&K) -> bool) {
        self.stop(|input| !is_wanted(input)).await;
        self.0.values().for_each(|(sender, _)| drop(sender.send_replace(Arc::clone(settings))));
    }

    /// Tells them all at once, by dropping their senders, and waits until they have ended.
    pub async fn stop(&mut self, is_to_stop: impl Fn(&K) -> bool) {
        let stopping = self.0.extract_if(.., |input, _| is_to_stop(input));
        for task in stopping.map(|(_, (_, task))| task).collect::<Vec<_>>() {
            // It can only fail by a panic, which has been printed.
            let _ = task.await;
        }
    }
}

impl Control {
    pub fn settings(&self) -> Arc<Settings> {
        Arc::clone(&self.0.borrow())
    }

    /// Resolves once the task has been told to stop.
    pub async fn stopped(&self) {
        let mut settings = self.0.clone();
        while settings.changed().await.is_ok() {}
    }

    /// `None` if the task is told to stop first, which cancels `work`.
    pub async fn unless_stopped<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            biased;
            () = self.stopped() => None,
            outcome = work => Some(outcome),
        }
    }
}
