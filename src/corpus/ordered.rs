//! Runs tasks on several threads and takes what they say in the order of the tasks, in bounded memory.

use std::sync::mpsc::sync_channel;
use std::sync::{Mutex, PoisonError};

/// How many messages a task may be ahead of the reader.
const BACKLOG: usize = 64;
/// The evaluator grows its stack as it needs; this spares most runs the first growth.
const STACK_SIZE: usize = 8 << 20;

/// `work` sends messages, and should stop once sending answers `false`. At most `window` tasks are
/// started and not yet read. The first error of `consume` ends everything.
pub fn run<T, M: Send, E>(
    threads: usize,
    window: usize,
    tasks: impl Iterator<Item = T> + Send,
    work: impl Fn(T, &mut dyn FnMut(M) -> bool) + Sync,
    mut consume: impl FnMut(M) -> Result<(), E>,
) -> Result<(), E> {
    let (order, queue) = sync_channel(window);
    let source = Mutex::new(Some((tasks, order)));
    let next = || {
        let mut source = source.lock().unwrap_or_else(PoisonError::into_inner);
        let (tasks, order) = source.as_mut()?;
        let (sender, receiver) = sync_channel(BACKLOG);
        let task = order.send(receiver).ok().and_then(|()| tasks.next());
        if task.is_none() {
            *source = None;
        }
        Some((task?, sender))
    };
    let worker = || {
        // However a worker ends, the reader must not wait for tasks that nobody will start.
        let _closing = Closing(&source);
        while let Some((task, sender)) = next() {
            work(task, &mut |message| sender.send(message).is_ok());
        }
    };
    std::thread::scope(|scope| {
        let spawn =
            |_| std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, worker);
        if threads > 1 && (0..threads).map(spawn).take_while(Result::is_ok).count() > 0 {
            return queue.into_iter().flatten().try_for_each(consume);
        }
        let taken = source.lock().unwrap_or_else(PoisonError::into_inner).take();
        let mut tasks = taken.into_iter().flat_map(|(tasks, _)| tasks);
        tasks.try_for_each(|task| inline(&mut consume, |send| work(task, send)))
    })
}

/// Runs `work` on this thread, with its messages going straight to `consume`.
pub(super) fn inline<M, E>(
    mut consume: impl FnMut(M) -> Result<(), E>,
    work: impl FnOnce(&mut dyn FnMut(M) -> bool),
) -> Result<(), E> {
    let mut outcome = Ok(());
    work(&mut |message| {
        if outcome.is_ok() {
            outcome = consume(message);
        }
        outcome.is_ok()
    });
    outcome
}

struct Closing<'a, T>(&'a Mutex<Option<T>>);

impl<T> Drop for Closing<'_, T> {
    fn drop(&mut self) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn twice(task: u32, send: &mut dyn FnMut(u32) -> bool) {
        if task.is_multiple_of(7) {
            std::thread::yield_now();
        }
        let _ = send(task) && send(task);
    }

    #[test]
    fn messages_arrive_in_the_order_of_their_tasks() {
        for threads in [1, 2, 5] {
            let mut seen = Vec::new();
            let consume = |message| {
                seen.push(message);
                Ok::<(), ()>(())
            };
            run(threads, 3, 0..500, twice, consume).unwrap();
            assert_eq!(seen, (0..1000).map(|n| n / 2).collect::<Vec<_>>());
        }
    }

    #[test]
    fn an_error_stops_endless_tasks() {
        for threads in [1, 3] {
            let consume = |message| if message < 40 { Ok(()) } else { Err(message) };
            assert_eq!(run(threads, 3, 0.., twice, consume), Err(40));
        }
    }
}
