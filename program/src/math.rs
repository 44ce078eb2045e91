//! Checked arithmetic. The linker has no 128-bit builtins, so nothing here may use `u128`, `*` or
//! `u64::checked_mul`.

use crate::error::{require, Error, Result};
use bnum::BUintD32;

pub const BPS: u64 = 10_000;

#[inline(always)]
pub fn add(a: u64, b: u64) -> Result<u64> {
    a.checked_add(b).ok_or(Error::Overflow)
}

#[inline(always)]
pub fn sub(a: u64, b: u64) -> Result<u64> {
    a.checked_sub(b).ok_or(Error::Overflow)
}

#[inline(always)]
pub fn mul(a: u64, b: u64) -> Result<u64> {
    let (small, large) = if a < b { (a, b) } else { (b, a) };
    require(small >> 32 == 0, Error::Overflow)?;
    // Both products are of two 32-bit numbers, so neither wraps.
    let high = small.wrapping_mul(large >> 32);
    let low = small.wrapping_mul(large & 0xffff_ffff);
    require(high >> 32 == 0, Error::Overflow)?;
    add(high << 32, low)
}

/// Rounds down. Settings keep `bps` at or under 10,000, so the result is at most `amount`.
#[inline(always)]
pub fn bps_of(amount: u64, bps: u16) -> u64 {
    let whole = (amount / BPS).wrapping_mul(bps.into());
    let part = (amount % BPS).wrapping_mul(bps.into()) / BPS;
    whole.wrapping_add(part)
}

/// `a * b / (c * d)`, rounded down, with both products in 128 bits.
pub fn ratio(a: u64, b: u64, c: u64, d: u64) -> Result<u64> {
    let wide = |x: u64| BUintD32::<4>::from_digits([x as u32, (x >> 32) as u32, 0, 0]);
    let numerator = wide(a).wrapping_mul(wide(b));
    let denominator = wide(c).wrapping_mul(wide(d));
    match numerator.checked_div(denominator).map(|x| *x.digits()) {
        Some([low, high, 0, 0]) => Ok(u64::from(high) << 32 | u64::from(low)),
        _ => Err(Error::Overflow),
    }
}
