//! The vector primitives on 64-bit ARM, where every processor has them.

use std::arch::aarch64::*;
use std::mem::transmute;

use super::{Class, Space};

pub fn is_available() -> bool {
    true
}

#[inline(always)]
fn load(block: &[u8; 32]) -> [uint8x16_t; 2] {
    // SAFETY: two vectors are any 32 bytes.
    unsafe { transmute(*block) }
}

/// All ones for each byte that is in the class.
#[inline(always)]
unsafe fn members<C: Class>(bytes: uint8x16_t) -> uint8x16_t {
    unsafe {
        let candidates = match C::ANY_OF {
            &[only] => vdupq_n_u8(only),
            _ => vqtbl1q_u8(load(&C::BY_NIBBLE)[0], vandq_u8(bytes, vdupq_n_u8(15))),
        };
        vorrq_u8(vceqq_u8(candidates, bytes), vcltq_u8(bytes, vdupq_n_u8(C::BELOW)))
    }
}

/// A bit for each byte, which is all ones or all zeros.
#[inline(always)]
unsafe fn bits(low: uint8x16_t, high: uint8x16_t) -> u32 {
    unsafe {
        let weights = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
        let pairs = vpaddq_u8(vandq_u8(low, weights), vandq_u8(high, weights));
        let fours = vpaddq_u8(pairs, pairs);
        vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)))
    }
}

#[inline(always)]
pub unsafe fn mask<C: Class>(block: &[u8; 32]) -> u32 {
    let [low, high] = load(block);
    unsafe { bits(members::<C>(low), members::<C>(high)) }
}

#[inline(always)]
pub unsafe fn equal(a: &[u8; 32], b: &[u8; 32]) -> u32 {
    let (a, b) = (load(a), load(b));
    unsafe { bits(vceqq_u8(a[0], b[0]), vceqq_u8(a[1], b[1])) }
}

#[inline(always)]
pub unsafe fn extremes(blocks: &[[u8; 32]]) -> (u8, u8) {
    unsafe {
        let (mut least, mut greatest) = (vdupq_n_u8(u8::MAX), vdupq_n_u8(0));
        for [low, high] in blocks.iter().map(load) {
            let lesser = vminq_u8(
                vorrq_u8(low, members::<Space>(low)),
                vorrq_u8(high, members::<Space>(high)),
            );
            least = vminq_u8(least, lesser);
            greatest = vmaxq_u8(greatest, vmaxq_u8(low, high));
        }
        (vminvq_u8(least), vmaxvq_u8(greatest))
    }
}
