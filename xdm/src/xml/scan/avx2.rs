//! The vector primitives on x86-64. All but the first need [`is_available`] to be true.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{Class, Space};

pub fn is_available() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

#[inline(always)]
fn load(block: &[u8; 32]) -> __m256i {
    // SAFETY: a vector is any 32 bytes.
    unsafe { transmute(*block) }
}

/// All ones for each byte that is in the class.
#[inline(always)]
unsafe fn members<C: Class>(bytes: __m256i) -> __m256i {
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

#[inline(always)]
pub unsafe fn mask<C: Class>(block: &[u8; 32]) -> u32 {
    unsafe { _mm256_movemask_epi8(members::<C>(load(block))) as u32 }
}

#[inline(always)]
pub unsafe fn equal(a: &[u8; 32], b: &[u8; 32]) -> u32 {
    unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(a), load(b))) as u32 }
}

#[inline(always)]
pub unsafe fn extremes(blocks: &[[u8; 32]]) -> (u8, u8) {
    let [least, greatest]: [[u8; 32]; 2] = unsafe {
        let (mut least, mut greatest) = (_mm256_set1_epi8(-1), _mm256_setzero_si256());
        for block in blocks.iter().map(load) {
            least = _mm256_min_epu8(least, _mm256_or_si256(block, members::<Space>(block)));
            greatest = _mm256_max_epu8(greatest, block);
        }
        transmute([least, greatest])
    };
    (least.into_iter().fold(u8::MAX, u8::min), greatest.into_iter().fold(0, u8::max))
}
