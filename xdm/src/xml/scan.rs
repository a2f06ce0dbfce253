//! Finding the next byte of a class, 32 at a time with AVX2 or one at a time without.
//!
//! Functions take the choice as `VECTOR`, which may be true only under a caller that has checked
//! [`has_vectors`] and enabled the feature, so that everything inlines into it.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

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
    /// For each low nibble, the byte of `ANY_OF` that has it, or else one that does not. Twice over.
    #[cfg(target_arch = "x86_64")]
    const BY_NIBBLE: [u8; 32] = {
        let (mut table, mut i) = ([0; 32], 0);
        (table[0], table[16]) = (1, 1);
        while i < Self::ANY_OF.len() {
            let (byte, nibble) = (Self::ANY_OF[i], Self::ANY_OF[i] as usize % 16);
            assert!(table[nibble] <= 1, "two bytes of a class share a low nibble");
            (table[nibble], table[nibble + 16]) = (byte, byte);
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
    NameEnd = b"<>/=", below 0x21;
    ValueEnd = b"\"'<&", below 0x20;
    Space = b"\t\n\r", below 0;
    Less = b"<", below 0;
    Greater = b">", below 0;
    Slash = b"/", below 0;
}

pub(super) fn has_vectors() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt");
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
                #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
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

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn load(block: &[u8; 32]) -> __m256i {
    // SAFETY: a vector is any 32 bytes.
    unsafe { std::mem::transmute(*block) }
}

/// All ones for each byte that is in the class. The processor must have AVX2.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn members<C: Class>(bytes: __m256i) -> __m256i {
    // SAFETY: the caller's promise.
    unsafe {
        let candidates = match C::ANY_OF {
            &[only] => _mm256_set1_epi8(only as i8),
            _ => _mm256_shuffle_epi8(load(&C::BY_NIBBLE), bytes),
        };
        let hits = _mm256_cmpeq_epi8(candidates, bytes);
        if C::BELOW == 0 {
            return hits;
        }
        let clamped = _mm256_min_epu8(bytes, _mm256_set1_epi8(C::BELOW as i8 - 1));
        _mm256_or_si256(hits, _mm256_cmpeq_epi8(clamped, bytes))
    }
}

/// How many bytes two blocks begin with alike.
#[inline(always)]
pub(super) fn common_length<const VECTOR: bool>(a: &[u8; 32], b: &[u8; 32]) -> usize {
    #[cfg(target_arch = "x86_64")]
    if VECTOR {
        // SAFETY: `VECTOR` says that AVX2 is there.
        return unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(a), load(b))) }.trailing_ones()
            as usize;
    }
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// The least byte other than tab, LF and CR, and the bits that any byte has.
#[inline(always)]
fn extremes<const VECTOR: bool>(mut bytes: &[u8]) -> (u8, u8) {
    let mut extremes = (u8::MAX, 0);
    #[cfg(target_arch = "x86_64")]
    if VECTOR {
        let blocks;
        (blocks, bytes) = bytes.as_chunks();
        // SAFETY: `VECTOR` says that AVX2 is there, and a vector is 32 bytes.
        let [least, all]: [[u8; 32]; 2] = unsafe {
            let (mut least, mut all) = (_mm256_set1_epi8(-1), _mm256_setzero_si256());
            for block in blocks.iter().map(load) {
                least = _mm256_min_epu8(least, _mm256_or_si256(block, members::<Space>(block)));
                all = _mm256_or_si256(all, block);
            }
            std::mem::transmute([least, all])
        };
        extremes =
            (least.into_iter().fold(u8::MAX, u8::min), all.into_iter().fold(0, |a, b| a | b));
    }
    // Free of branches, so that the compiler uses whatever vectors every processor has.
    bytes.iter().fold(extremes, |(least, all), &byte| {
        let is_space = (byte == b'\t') | (byte == b'\n') | (byte == b'\r');
        (least.min(if is_space { u8::MAX } else { byte }), all | byte)
    })
}

/// A bit for each byte of `block` that is in the class.
#[inline(always)]
pub(super) fn mask<C: Class, const VECTOR: bool>(block: &[u8; 32]) -> u32 {
    #[cfg(target_arch = "x86_64")]
    if VECTOR {
        // SAFETY: `VECTOR` says that AVX2 is there.
        return unsafe { _mm256_movemask_epi8(members::<C>(load(block))) as u32 };
    }
    let table = const { &C::TABLE };
    block.iter().rev().fold(0, |hits, &byte| hits << 1 | u32::from(table[byte as usize]))
}

/// The first index from `at` on whose byte is in the class, or the length.
#[inline(always)]
pub(super) fn find<C: Class, const VECTOR: bool>(bytes: &[u8], mut at: usize) -> usize {
    while VECTOR && let Some(block) = bytes.get(at..at + 32).and_then(<[u8]>::first_chunk) {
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
    let (least, all) = extremes::<VECTOR>(bytes);
    let is_sound_unicode = || {
        simdutf8::basic::from_utf8(bytes).is_ok()
            && !memchr::memmem::find_iter(bytes, b"\xEF\xBF").any(|i| bytes[i + 2] >= 0xBE)
    };
    if least >= b' ' && (all < 0x80 || is_sound_unicode()) {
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
