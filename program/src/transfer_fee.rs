//! Token-2022's transfer fee, worked out before the transfer.

use crate::{
    error::Result,
    math::{add, bps_of, mul, BPS},
    sysvars::epoch,
    token::{self, TRANSFER_FEE},
};
use pinocchio::AccountView;

/// The extension ends with the older and the newer fee: each an epoch, a maximum and a rate.
const FEE_LEN: usize = 18;

#[derive(Clone, Copy, Default)]
pub struct TransferFee {
    pub bps: u16,
    pub max_raw: u64,
}

impl TransferFee {
    /// The fee that applies now. It is zero for a mint without one.
    #[inline(never)]
    pub fn of(mint: &AccountView) -> Result<Self> {
        let data = mint.try_borrow()?;
        let config = token::extensions(&data).find(|(kind, _)| *kind == TRANSFER_FEE);
        let fees = config.and_then(|(_, value)| {
            let (rest, newer) = value.split_last_chunk::<FEE_LEN>()?;
            Some((rest.last_chunk::<FEE_LEN>()?, newer))
        });
        let Some((older, newer)) = fees else {
            return Ok(Self::default());
        };
        let fee = if epoch()? >= u64_at(newer, 0) {
            newer
        } else {
            older
        };
        Ok(Self {
            bps: u16::from_le_bytes([fee[16], fee[17]]),
            max_raw: u64_at(fee, 8),
        })
    }

    /// What arrives of `sent`. The fee is rounded up.
    pub fn after(&self, sent: u64) -> u64 {
        let is_whole = (sent % BPS)
            .wrapping_mul(self.bps.into())
            .is_multiple_of(BPS);
        let fee = bps_of(sent, self.bps).saturating_add((!is_whole).into());
        sent.saturating_sub(fee.min(self.max_raw))
    }

    /// The least that must be sent for `received` to arrive.
    pub fn before(&self, received: u64) -> Result<u64> {
        let capped = add(received, self.max_raw);
        let kept = BPS.saturating_sub(self.bps.into());
        let Some(whole) = received.checked_div(kept) else {
            return capped;
        };
        let part = (received % kept).wrapping_mul(BPS).div_ceil(kept);
        match (mul(whole, BPS).and_then(|it| add(it, part)), capped) {
            (Ok(proportional), Ok(capped)) => Ok(proportional.min(capped)),
            (proportional, capped) => proportional.or(capped),
        }
    }
}

fn u64_at(fee: &[u8; FEE_LEN], at: usize) -> u64 {
    u64::from_le_bytes(core::array::from_fn(|i| fee[at + i]))
}
