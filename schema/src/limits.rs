//! Bounds that keep a hostile schema from exhausting the stack or the memory.

/// How deep one file may nest its elements or brackets. Published schemas stay below 50.
pub(crate) const MAX_NESTING: usize = 500;

/// How many times files may be opened for one schema. Includes can double at each level.
pub(crate) const MAX_FILES: usize = 10_000;

/// How many patterns a RELAX NG schema may have once its includes are expanded.
pub(crate) const MAX_PATTERNS: usize = 5_000_000;

/// How many items one `list` may have once its references are expanded.
pub(crate) const MAX_LIST_ITEMS: usize = 1_000;

/// How many lists, unions and exceptions a datatype may be made of, one inside the other.
pub(crate) const MAX_DATATYPE_NESTING: usize = 50;

/// Runs one level of a recursion whose depth the input decides, on a new stack if need be.
#[inline]
pub(crate) fn deep<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, level)
}
