//! A progress bar on the terminal, for runs that turn out to be long.

use std::io::{self, IsTerminal};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::input::Inputs;

const QUIET_PERIOD: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_millis(125);

/// Follows the bytes read of some inputs. Dropping it clears the bar.
#[derive(Default)]
pub(crate) struct Progress(Option<(ProgressBar, Sender<()>, JoinHandle<()>)>);

impl Progress {
    pub fn start(inputs: &Inputs) -> Progress {
        if !io::stderr().is_terminal() {
            return Progress::default();
        }
        let (total, counter) = (inputs.total_size(), inputs.progress());
        let template = match total {
            Some(_) => "{wide_bar} {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left",
            None => "{spinner} {bytes}, {bytes_per_sec}, {elapsed}",
        };
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden());
        bar.set_style(ProgressStyle::with_template(template).expect("the template is valid"));
        let ((running, stopped), shown) = (channel(), bar.clone());
        let ticker = std::thread::spawn(move || {
            while stopped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if shown.is_hidden() && shown.elapsed() >= QUIET_PERIOD {
                    shown.set_draw_target(ProgressDrawTarget::stderr());
                }
                shown.set_position(counter.load(Ordering::Relaxed));
                shown.tick();
            }
        });
        Progress(Some((bar, running, ticker)))
    }

    /// Takes the bar off the terminal while `print` writes there.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        match &self.0 {
            Some((bar, ..)) => bar.suspend(print),
            None => print(),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((bar, running, ticker)) = self.0.take() {
            drop(running);
            let _ = ticker.join();
            bar.finish_and_clear();
        }
    }
}
