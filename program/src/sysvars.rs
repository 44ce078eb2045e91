use crate::{
    error::Result,
    math::{add, mul},
};
use pinocchio::sysvars::{
    clock::Clock,
    get_sysvar,
    rent::{ACCOUNT_STORAGE_OVERHEAD, RENT_ID},
    Sysvar,
};

/// The chain's time in whole seconds.
#[inline(always)]
pub fn now() -> Result<u64> {
    Ok(Clock::get()?.unix_timestamp.max(0) as u64)
}

pub fn epoch() -> Result<u64> {
    Ok(Clock::get()?.epoch)
}

/// Pinocchio's `Rent` multiplies in a way that does not link, and ignores the two-year threshold
/// that clusters have until SIMD-0194 folds it into the rate.
pub fn rent_minimum(space: usize) -> Result<u64> {
    let mut fields = [[0; 8]; 2];
    get_sysvar(fields.as_flattened_mut(), &RENT_ID, 0)?;
    let [rate, threshold] = fields.map(u64::from_le_bytes);
    let years = if threshold == 2f64.to_bits() { 2 } else { 1 };
    let bytes = add(ACCOUNT_STORAGE_OVERHEAD, space as u64)?;
    mul(mul(rate, years)?, bytes)
}
