//! Advice to the system about large arrays.

/// Reserves room if the system has it, and asks for huge pages: faulting in small ones would take
/// a third of the load. The start is left to small pages, for trees that stay small.
pub(crate) fn reserve<T>(array: &mut Vec<T>, additional: usize) {
    let _ = array.try_reserve(additional);
    #[cfg(target_os = "linux")]
    advise(
        array.as_ptr() as usize + (256 << 10),
        array.as_ptr().wrapping_add(array.capacity()) as usize,
        libc::MADV_HUGEPAGE,
    );
}

/// Gives the memory of a range of `array` back to the system. What it holds afterwards is arbitrary.
pub(crate) fn discard<T: Copy>(array: &mut [T]) {
    #[cfg(target_os = "linux")]
    advise(array.as_mut_ptr() as usize, array.as_mut_ptr_range().end as usize, libc::MADV_DONTNEED);
    let _ = array;
}

/// Advises on the whole pages in `start..end`, if they are many.
#[cfg(target_os = "linux")]
fn advise(start: usize, end: usize, advice: libc::c_int) {
    const LARGEST_PAGE: usize = 64 << 10;
    let (start, end) = (start.next_multiple_of(LARGEST_PAGE), end - end % LARGEST_PAGE);
    if end >= start + (1 << 20) {
        // SAFETY: the callers own the range. It holds plain integers, for which zeros are as valid.
        unsafe { libc::madvise(start as *mut libc::c_void, end - start, advice) };
    }
}
