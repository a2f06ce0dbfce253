//! Bounds on a run, and stopping one from outside.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// What one run may use. By default only the depth of calls is bounded.
///
/// A run that passes a limit ends with [`ErrorKind::Limit`](crate::ErrorKind), which the query cannot
/// catch.
///
/// ```
/// let limits = xqc::Limits::default().fuel(10_000);
/// let endless = "declare function local:f($n) { local:f($n + 1) }; local:f(0)";
/// let error = xqc::Query::builder().limits(limits).compile(endless)?.prepare().evaluate();
/// assert_eq!(error.unwrap_err().kind(), xqc::ErrorKind::Limit);
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Limits(pub(crate) xqc_exec::Limits);

impl Limits {
    /// How many steps a run may take. A step is about one call, iteration or item.
    ///
    /// ```
    /// let builder = xqc::Query::builder().limits(xqc::Limits::default().fuel(1_000_000));
    /// ```
    pub fn fuel(mut self, steps: u64) -> Limits {
        self.0.fuel = Some(steps);
        self
    }

    /// How long a run may take.
    ///
    /// ```
    /// let limits = xqc::Limits::default().timeout(std::time::Duration::from_secs(5));
    /// ```
    pub fn timeout(mut self, timeout: Duration) -> Limits {
        self.0.timeout = Some(timeout);
        self
    }

    /// How deep calls that are not in tail position may nest. The default is 250,000.
    ///
    /// ```
    /// let limits = xqc::Limits::default().call_depth(1_000);
    /// ```
    pub fn call_depth(mut self, depth: u32) -> Limits {
        self.0.call_depth = depth;
        self
    }

    /// How many threads one run may use. The default, 0, is one for each core.
    ///
    /// ```
    /// let limits = xqc::Limits::default().threads(1);
    /// ```
    pub fn threads(mut self, threads: usize) -> Limits {
        self.0.threads = threads;
        self
    }

    /// Ends a run when the whole process would hold more than this many bytes. It is sampled, so a run
    /// can pass it briefly. Outside Linux, it bounds only the size of single values.
    ///
    /// ```
    /// let limits = xqc::Limits::default().memory(200 << 20);
    /// let greedy = "count(reverse((1 to 50000000) ! string()))";
    /// let run = xqc::Query::builder().limits(limits).compile(greedy)?.prepare();
    /// # #[cfg(target_os = "linux")]
    /// assert_eq!(run.evaluate().unwrap_err().kind(), xqc::ErrorKind::Limit);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn memory(mut self, bytes: usize) -> Limits {
        self.0.memory_exceeded = Some(Arc::new(move |wanted| memory_with(wanted) > bytes));
        self
    }

    /// Has a run call `poll` whenever it looks at its memory, which it does now and then.
    #[doc(hidden)]
    pub fn polling(mut self, poll: impl Fn() + Send + Sync + 'static) -> Limits {
        let exceeded = self.0.memory_exceeded.take();
        self.0.memory_exceeded = Some(Arc::new(move |wanted| {
            poll();
            exceeded.as_ref().is_some_and(|exceeded| exceeded(wanted))
        }));
        self
    }
}

/// `wanted` more than the memory of the process that no file backs, if the system says what that is.
pub(crate) fn memory_with(wanted: usize) -> usize {
    // Asking the system costs as much as thousands of steps, so an answer is kept for a moment.
    const KEPT: Duration = Duration::from_millis(2);
    const LARGE: usize = 1 << 20;
    thread_local!(static LAST: Cell<Option<(Instant, usize)>> = const { Cell::new(None) });
    let recent = LAST.get().filter(|(asked, _)| wanted < LARGE && asked.elapsed() < KEPT);
    let (asked, resident) = recent.unwrap_or_else(|| {
        (Instant::now(), kilobytes("/proc/self/status", "RssAnon:").unwrap_or(0))
    });
    LAST.set(Some((asked, resident)));
    resident.saturating_add(wanted)
}

/// A field of a Linux status file, in bytes.
pub(crate) fn kilobytes(file: &str, field: &str) -> Option<usize> {
    let text = std::fs::read_to_string(file).ok()?;
    let number = text.split_once(field)?.1.split_whitespace().next()?;
    number.parse::<usize>().ok()?.checked_mul(1024)
}

/// Stops runs from another thread. Clones share one flag.
///
/// ```
/// let cancel = xqc::Cancel::default();
/// let query = xqc::Query::compile("declare function local:f($n) { local:f($n + 1) }; local:f(0)")?;
/// let run = query.prepare().cancel(&cancel);
/// std::thread::spawn(move || cancel.cancel());
/// assert_eq!(run.evaluate().unwrap_err().kind(), xqc::ErrorKind::Cancelled);
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancel(pub(crate) Arc<AtomicBool>);

impl Cancel {
    /// Ends every run that was given this flag, now or later.
    ///
    /// ```
    /// xqc::Cancel::default().cancel();
    /// ```
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Cancel::cancel`] was called.
    ///
    /// ```
    /// assert!(!xqc::Cancel::default().is_cancelled());
    /// ```
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl std::fmt::Debug for Limits {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let xqc_exec::Limits { fuel, timeout, call_depth, threads, .. } = &self.0;
        let mut limits = f.debug_struct("Limits");
        limits.field("fuel", fuel).field("timeout", timeout).field("call_depth", call_depth);
        limits.field("threads", threads).finish_non_exhaustive()
    }
}
