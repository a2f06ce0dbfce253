//! For other processors: the primitives' meaning, a byte at a time.

use super::Class;

pub fn is_available() -> bool {
    false
}

pub unsafe fn mask<C: Class>(block: &[u8; 32]) -> u32 {
    super::mask::<C, false>(block)
}

pub unsafe fn equal(a: &[u8; 32], b: &[u8; 32]) -> u32 {
    a.iter().zip(b).rev().fold(0, |bits, (a, b)| bits << 1 | u32::from(a == b))
}

pub unsafe fn extremes(blocks: &[[u8; 32]]) -> (u8, u8) {
    super::extremes::<false>(blocks.as_flattened())
}
