//! Finding the next byte of a class, 32 at a time with AVX2 or one at a time without.
//!
//! Functions take the choice as `VECTOR`, which may be true only under a caller that has checked
//! [`has_vectors`] and enabled the feature, so that everything inlines into it.

/// A set of bytes: those in `ANY_OF`, and those below `BELOW`.
pub(super) trait Class {
    const ANY_OF: &'static [u8];
    const BELOW: u8 = 0;
    const TABLE: [bool; 256] = {
        let (mut table, mut i) = ([false; 256], 0);
        while i < 256 {
            table[i] |= i < Self::BELOW as usize;
            if i < Self::ANY_OF.len() {
                table[Self::ANY_OF[i] as usize] = true;
            }
            i += 1;
        }
        table
    };
}

macro_rules! classes {
    ($($(#[$doc:meta])* $name:ident = $any_of:literal, below $below:literal;)*) => {$(
        $(#[$doc])*
        pub(super) struct $name;
        impl Class for $name {
            const ANY_OF: &'static [u8] = $any_of;
            const BELOW: u8 = $below;
        }
    )*};
}

classes! {
    /// `>` is here because it may end `]]>`, and is rarer than `]`.
    TextEnd = b"<&>\r", below 0;
    NameEnd = b">/=", below 0x21;
    ValueEnd = b"\"'<&", below 0x20;
    Less = b"<", below 0;
    Greater = b">", below 0;
    Slash = b"/", below 0;
}

pub(super) fn has_vectors() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// Defines `$name(vectorised, arguments…)`, which calls `$body::<VECTOR>(arguments…)` with the
/// processor's features enabled. `vectorised` must imply [`has_vectors`].
macro_rules! dispatch {
    ($visibility:vis fn $name:ident = $($body:ident)::+ ($($argument:ident: $type:ty),*) -> $result:ty) => {
        $visibility fn $name(vectorised: bool, $($argument: $type),*) -> $result {
            #[cfg(target_arch = "x86_64")]
            if vectorised {
                #[target_feature(enable = "avx2,bmi1,bmi2")]
                fn with_vectors($($argument: $type),*) -> $result {
                    $($body)::+::<true>($($argument),*)
                }
                // SAFETY: `vectorised` says that the processor has these features.
                return unsafe { with_vectors($($argument),*) };
            }
            let _ = vectorised;
            $($body)::+::<false>($($argument),*)
        }
    };
}
pub(super) use dispatch;

/// A bit for each byte of `block` that is in the class.
#[inline(always)]
pub(super) fn mask<C: Class, const VECTOR: bool>(block: &[u8; 32]) -> u32 {
    #[cfg(target_arch = "x86_64")]
    if VECTOR {
        use std::arch::x86_64::*;
        // SAFETY: `VECTOR` says that AVX2 is there, and the load is of exactly `block`.
        return unsafe {
            let bytes = _mm256_loadu_si256(block.as_ptr().cast());
            let mut hits = _mm256_setzero_si256();
            if C::BELOW > 0 {
                let clamped = _mm256_min_epu8(bytes, _mm256_set1_epi8(C::BELOW as i8 - 1));
                hits = _mm256_cmpeq_epi8(clamped, bytes);
            }
            for &byte in C::ANY_OF {
                let equal = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(byte as i8));
                hits = _mm256_or_si256(hits, equal);
            }
            _mm256_movemask_epi8(hits) as u32
        };
    }
    let table = const { &C::TABLE };
    block.iter().rev().fold(0, |hits, &byte| hits << 1 | u32::from(table[byte as usize]))
}

/// The first index from `at` on whose byte is in the class, or the length.
#[inline(always)]
pub(super) fn find<C: Class, const VECTOR: bool>(bytes: &[u8], mut at: usize) -> usize {
    while VECTOR && let Some(block) = bytes.get(at..).and_then(<[u8]>::first_chunk) {
        let hits = mask::<C, VECTOR>(block);
        if hits != 0 {
            return at + hits.trailing_zeros() as usize;
        }
        at += 32;
    }
    let table = const { &C::TABLE };
    while bytes.get(at).is_some_and(|&byte| !table[byte as usize]) {
        at += 1;
    }
    at
}

/// The first index from `at` on that is not whitespace. The characters have been checked.
#[inline(always)]
pub(super) fn skip_space(bytes: &[u8], mut at: usize) -> usize {
    while bytes.get(at).is_some_and(|&byte| byte <= b' ') {
        at += 1;
    }
    at
}

dispatch!(pub(super) fn first_bad_char = find_bad_char(bytes: &[u8]) -> Option<usize>);

/// The index of the first thing that is not an XML character in UTF-8.
#[inline(always)]
fn find_bad_char<const VECTOR: bool>(bytes: &[u8]) -> Option<usize> {
    // Free of branches, so that the compiler uses whatever vectors are enabled.
    let (mut all, mut controls) = (0, 0);
    for &byte in bytes {
        all |= byte;
        controls |= u8::from((byte < 0x20) & (byte != b'\t') & (byte != b'\n') & (byte != b'\r'));
    }
    let is_sound_unicode = || {
        simdutf8::basic::from_utf8(bytes).is_ok()
            && !memchr::memmem::find_iter(bytes, b"\xEF\xBF").any(|i| bytes[i + 2] >= 0xBE)
    };
    if controls == 0 && (all < 0x80 || is_sound_unicode()) {
        return None;
    }
    let valid = bytes.utf8_chunks().next()?.valid();
    Some(valid.find(|c| !crate::chars::is_xml_char(c)).unwrap_or(valid.len()))
}

/// What is wrong with the bytes that [`first_bad_char`] found.
pub(super) fn describe_bad_char(bytes: &[u8]) -> String {
    let start = &bytes[..bytes.len().min(4)];
    match start.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next()) {
        Some(c) => format!("the character U+{:04X} is not allowed in XML", u32::from(c)),
        None => format!(
            "the byte 0x{:02X} is not UTF-8: the file was saved in another encoding, which its \
             first line must name, as in `<?xml version=\"1.0\" encoding=\"windows-1252\"?>`",
            start.first().unwrap_or(&0)
        ),
    }
}
