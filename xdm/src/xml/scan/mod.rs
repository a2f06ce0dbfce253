//! Finding the next byte of a class, 32 at a time with AVX2 or NEON, or one at a time without.
//!
//! Functions take the choice as `VECTOR`, which may be true only under a caller that has checked
//! [`has_vectors`] and enabled the feature, so that everything inlines into it.

#[cfg_attr(target_arch = "x86_64", path = "avx2.rs")]
#[cfg_attr(
    all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"),
    path = "neon.rs"
)]
mod vectors;

pub(super) use vectors::is_available as has_vectors;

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
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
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

/// Defines `$name(vectorised, arguments…)`, which calls `$body::<VECTOR>(arguments…)` with the
/// processor's features enabled. `vectorised` must imply [`has_vectors`].
macro_rules! dispatch {
    ($visibility:vis fn $name:ident = $($body:ident)::+ ($($argument:ident: $type:ty),*) -> $result:ty) => {
        $visibility fn $name(vectorised: bool, $($argument: $type),*) -> $result {
            #[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2,bmi1,bmi2,popcnt"))]
            unsafe fn with_vectors($($argument: $type),*) -> $result {
                $($body)::+::<true>($($argument),*)
            }
            if vectorised {
                // SAFETY: `vectorised` says that the processor has these features.
                return unsafe { with_vectors($($argument),*) };
            }
            $($body)::+::<false>($($argument),*)
        }
    };
}
pub(super) use dispatch;

/// How many bytes two blocks begin with alike.
#[inline(always)]
pub(super) fn common_length<const VECTOR: bool>(a: &[u8; 32], b: &[u8; 32]) -> usize {
    if VECTOR {
        // SAFETY: `VECTOR` says that the processor has vectors.
        return unsafe { vectors::equal(a, b) }.trailing_ones() as usize;
    }
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// The least byte other than tab, LF and CR, and the greatest byte.
#[inline(always)]
fn extremes<const VECTOR: bool>(mut bytes: &[u8]) -> (u8, u8) {
    let mut extremes = (u8::MAX, 0);
    if VECTOR {
        let blocks;
        (blocks, bytes) = bytes.as_chunks();
        // SAFETY: `VECTOR` says that the processor has vectors.
        extremes = unsafe { vectors::extremes(blocks) };
    }
    // Free of branches, so that the compiler uses whatever vectors every processor has.
    bytes.iter().fold(extremes, |(least, greatest), &byte| {
        let is_space = (byte == b'\t') | (byte == b'\n') | (byte == b'\r');
        (least.min(if is_space { u8::MAX } else { byte }), greatest.max(byte))
    })
}

/// A bit for each byte of `block` that is in the class.
#[inline(always)]
pub(super) fn mask<C: Class, const VECTOR: bool>(block: &[u8; 32]) -> u32 {
    if VECTOR {
        // SAFETY: `VECTOR` says that the processor has vectors.
        return unsafe { vectors::mask::<C>(block) };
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
    let (least, greatest) = extremes::<VECTOR>(bytes);
    let is_sound_unicode = || {
        simdutf8::basic::from_utf8(bytes).is_ok()
            && !memchr::memmem::find_iter(bytes, b"\xEF\xBF").any(|i| bytes[i + 2] >= 0xBE)
    };
    if least >= b' ' && (greatest < 0x80 || is_sound_unicode()) {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectors_agree_with_the_scalar_twin_on_every_byte_at_every_place() {
        fn answers<const VECTOR: bool>(block: &[u8; 32]) -> ([u32; 4], usize, (u8, u8)) {
            let masks = [
                mask::<TextEnd, VECTOR>,
                mask::<NameEnd, VECTOR>,
                mask::<ValueEnd, VECTOR>,
                mask::<Less, VECTOR>,
            ];
            (
                masks.map(|mask| mask(block)),
                common_length::<VECTOR>(block, &[b'a'; 32]),
                extremes::<VECTOR>(block),
            )
        }
        for (place, byte) in (0..32).flat_map(|place| (0..=255).map(move |byte| (place, byte))) {
            let mut block = [b'a'; 32];
            block[place] = byte;
            if has_vectors() {
                assert_eq!(answers::<true>(&block), answers::<false>(&block));
            }
            let is_allowed = matches!(byte, b'\t' | b'\n' | b'\r' | b' '..0x80);
            assert_eq!(first_bad_char(has_vectors(), &block), (!is_allowed).then_some(place));
        }
    }
}
