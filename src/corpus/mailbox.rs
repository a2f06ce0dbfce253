//! A bounded queue with a slot for each task, read in the order of the slots.
//!
//! Waking a thread takes a core from a worker. So a reader with nothing to read first naps, and
//! only a mailbox that fills up cuts the nap short.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// The most that a message is delayed.
const NAP: Duration = Duration::from_millis(10);

pub(super) struct Mailbox<M> {
    state: Mutex<State<M>>,
    has_mail: Condvar,
    has_room: Condvar,
    max_slots: usize,
    max_messages: usize,
}

struct State<M> {
    queues: VecDeque<Queue<M>>,
    /// The number of the first queue.
    first: usize,
    messages: usize,
    reader: Reader,
    blocked_writers: usize,
    is_sealed: bool,
}

struct Queue<M> {
    messages: VecDeque<M>,
    is_closed: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Reader {
    Awake,
    Napping,
    Waiting,
    Gone,
}

/// Where one task writes. Dropping it lets the reader go on to the next.
pub(super) struct Slot<'a, M> {
    mailbox: &'a Mailbox<M>,
    number: usize,
}

impl<M> Mailbox<M> {
    pub fn new(max_slots: usize, max_messages: usize) -> Mailbox<M> {
        let state = Mutex::new(State {
            queues: VecDeque::new(),
            first: 0,
            messages: 0,
            reader: Reader::Awake,
            blocked_writers: 0,
            is_sealed: false,
        });
        let (has_mail, has_room) = Default::default();
        Mailbox { state, has_mail, has_room, max_slots: max_slots.max(1), max_messages }
    }

    /// A slot after all the others, unless the mailbox is sealed or abandoned.
    pub fn open(&self) -> Option<Slot<'_, M>> {
        let mut state = self.await_room(|state| state.queues.len() < self.max_slots)?;
        (!state.is_sealed).then(|| {
            state.queues.push_back(Queue { messages: VecDeque::new(), is_closed: false });
            Slot { mailbox: self, number: state.first + state.queues.len() - 1 }
        })
    }

    /// Opens no more slots.
    pub fn seal(&self) {
        self.state().is_sealed = true;
        self.has_mail.notify_one();
    }

    /// Tells the writers that nobody reads.
    pub fn abandon(&self) {
        self.state().reader = Reader::Gone;
        self.has_room.notify_all();
    }

    /// `None` once the mailbox is sealed and all is read.
    pub fn receive(&self) -> Option<M> {
        let (mut state, mut has_napped) = (self.state(), false);
        loop {
            match state
                .queues
                .front_mut()
                .map(|queue| (queue.messages.pop_front(), queue.is_closed))
            {
                Some((Some(message), _)) => {
                    state.messages -= 1;
                    self.wake_writers(&state);
                    return Some(message);
                }
                Some((None, true)) => {
                    state.queues.pop_front();
                    state.first += 1;
                    self.wake_writers(&state);
                    continue;
                }
                None if state.is_sealed => return None,
                _ => {}
            }
            state = if std::mem::replace(&mut has_napped, true) {
                state.reader = Reader::Waiting;
                self.has_mail.wait(state).unwrap_or_else(PoisonError::into_inner)
            } else {
                state.reader = Reader::Napping;
                self.has_mail.wait_timeout(state, NAP).unwrap_or_else(PoisonError::into_inner).0
            };
            state.reader = Reader::Awake;
        }
    }

    fn state(&self) -> MutexGuard<'_, State<M>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` if the reader is gone.
    fn await_room(&self, has_room: impl Fn(&State<M>) -> bool) -> Option<MutexGuard<'_, State<M>>> {
        let mut state = self.state();
        while state.reader != Reader::Gone && !has_room(&state) {
            state.blocked_writers += 1;
            self.wake_reader(&mut state);
            state = self.has_room.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.blocked_writers -= 1;
        }
        (state.reader != Reader::Gone).then_some(state)
    }

    fn wake_writers(&self, state: &State<M>) {
        if state.blocked_writers > 0 {
            self.has_room.notify_all();
        }
    }

    fn wake_reader(&self, state: &mut State<M>) {
        let is_pressing = match state.reader {
            Reader::Awake | Reader::Gone => false,
            Reader::Waiting => true,
            Reader::Napping => {
                state.is_sealed
                    || state.blocked_writers > 0
                    || 2 * state.queues.len() > self.max_slots
                    || 2 * state.messages > self.max_messages
            }
        };
        let is_ready = |queue: &Queue<M>| queue.is_closed || !queue.messages.is_empty();
        if is_pressing && state.queues.front().is_some_and(is_ready) {
            state.reader = Reader::Awake;
            self.has_mail.notify_one();
        }
    }
}

impl<M> Slot<'_, M> {
    /// Answers `false` if the reader is gone.
    pub fn send(&self, message: M) -> bool {
        let Slot { mailbox, number } = *self;
        // The slot being read has room of its own, or later ones could keep it out for ever.
        let has_room = |state: &State<M>| match number == state.first {
            true => state.queues[0].messages.len() < mailbox.max_messages / 4,
            false => state.messages < mailbox.max_messages,
        };
        let Some(mut state) = mailbox.await_room(has_room) else { return false };
        let index = number - state.first;
        state.queues[index].messages.push_back(message);
        state.messages += 1;
        mailbox.wake_reader(&mut state);
        true
    }
}

impl<M> Drop for Slot<'_, M> {
    fn drop(&mut self) {
        let mut state = self.mailbox.state();
        let index = self.number - state.first;
        state.queues[index].is_closed = true;
        self.mailbox.wake_reader(&mut state);
    }
}
