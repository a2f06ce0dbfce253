//! Runs tasks on several threads and takes what they say in the order of the tasks, in bounded memory.

use std::sync::{Mutex, PoisonError};

use super::mailbox::Mailbox;

/// How many messages may wait for the reader, for each thread.
const BACKLOG: usize = 256;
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
    let (source, mailbox) = (Mutex::new(tasks.fuse()), Mailbox::new(window, BACKLOG * threads));
    let tasks = || source.lock().unwrap_or_else(PoisonError::into_inner);
    let next = || {
        let mut tasks = tasks();
        let slot = mailbox.open()?;
        Some((tasks.next()?, slot))
    };
    let worker = || {
        // However a worker ends, the reader must not wait for tasks that nobody will start.
        let _sealing = OnDrop(|| mailbox.seal());
        while let Some((task, slot)) = next() {
            work(task, &mut |message| slot.send(message));
        }
    };
    std::thread::scope(|scope| {
        let spawn =
            |_| std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, worker);
        if threads > 1 && (0..threads).map(spawn).take_while(Result::is_ok).count() > 0 {
            let _abandoning = OnDrop(|| mailbox.abandon());
            return std::iter::from_fn(|| mailbox.receive()).try_for_each(consume);
        }
        tasks().try_for_each(|task| inline(&mut consume, |send| work(task, send)))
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

struct OnDrop<F: Fn()>(F);

impl<F: Fn()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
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

    #[test]
    fn tasks_that_say_more_than_can_wait_all_finish() {
        let (length, mut seen) = (4 * BACKLOG, Vec::new());
        let work = |task: usize, send: &mut dyn FnMut(usize) -> bool| {
            (task * length..(task + 1) * length).all(send);
        };
        let consume = |message| {
            seen.push(message);
            Ok::<(), ()>(())
        };
        run(3, 4, 0..9, work, consume).unwrap();
        assert_eq!(seen, (0..9 * length).collect::<Vec<_>>());
    }

    #[test]
    fn a_message_arrives_while_its_task_waits() {
        let (answer, answers) = std::sync::mpsc::channel();
        let answers = Mutex::new(answers);
        let work = |(), send: &mut dyn FnMut(u32) -> bool| {
            for number in 0..3 {
                send(number);
                assert_eq!(answers.lock().unwrap().recv(), Ok(number));
            }
        };
        run(2, 8, std::iter::once(()), work, |number| answer.send(number)).unwrap();
    }
}
