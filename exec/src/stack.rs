//! Room on the machine stack for recursion that the user's query or data controls.

/// What may be used between two checks. Unoptimised frames are several times larger.
const RED_ZONE: usize = if cfg!(debug_assertions) { 1024 * 1024 } else { 256 * 1024 };
const SEGMENT: usize = 16 * RED_ZONE;

/// Runs `work`, on a new stack segment if this one is nearly full.
#[inline]
pub fn grow<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RED_ZONE, SEGMENT, work)
}

/// Drops a value that may nest to any depth, if each level does so too.
#[inline]
pub(crate) fn drop_deep<T>(value: T) {
    stacker::maybe_grow(64 * 1024, SEGMENT, || drop(value));
}
