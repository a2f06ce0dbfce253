//! Holds the locks of the name pools across `fork`, so that a child inherits none from a thread that it lacks.
//!
//! Python's own hooks will not do: it may switch threads between them and the fork, and a thread that then
//! waits for a pool while it holds the GIL stops the process for good.

use std::any::Any;
use std::cell::RefCell;
use std::ffi::c_int;
use std::sync::Once;

thread_local! {
    static GUARD: RefCell<Option<Box<dyn Any>>> = const { RefCell::new(None) };
}

// SAFETY: this is the POSIX signature, and the handlers stay valid, since Python unloads no module.
unsafe extern "C" {
    safe fn pthread_atfork(
        before: extern "C" fn(),
        parent: extern "C" fn(),
        child: extern "C" fn(),
    ) -> c_int;
}

extern "C" fn lock() {
    GUARD.set(Some(Box::new(xqc_xdm::name::lock_pools())));
}

extern "C" fn unlock() {
    GUARD.set(None);
}

pub fn install() {
    static INSTALL: Once = Once::new();
    // It fails only for lack of memory.
    INSTALL.call_once(|| _ = pthread_atfork(lock, unlock, unlock));
}
