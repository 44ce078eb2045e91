//! Splitting the pot, and the record of who has been paid.

use super::{Game, DOUBLING};
use crate::{
    context::NO_ADDRESS,
    error::{require, Error, Result},
    math::{add, bps_of, mul, ratio, sub},
};
use pinocchio::Address;

const WINNER: usize = 0;
const CREATOR: usize = 1;
const REFERRER: usize = 2;
const DEV: usize = 3;
/// Safe bids follow the four roles, oldest first.
const FIRST_SAFE_BID: usize = 4;

/// This many of a doubling game's last bids are not refunded.
const BIDS_AT_RISK: usize = 5;

impl Game {
    pub fn settle(&mut self) -> Result {
        self.pot_raw = add(self.pot_raw, self.carry_raw)?;
        self.carry_raw = 0;
        self.settled = 1;
        if self.mode == DOUBLING {
            self.split_doubling()?;
        } else {
            self.split_keys()?;
        }

        // The winner takes what is left, so rounding loses nothing.
        let mut rest = self.pot_raw;
        for index in CREATOR..FIRST_SAFE_BID + self.safe_bids() {
            let (_, amount) = self.share(index)?;
            rest = sub(rest, amount)?;
            self.owe(index, amount);
        }
        self.shares_raw[WINNER] = rest;
        self.owe(WINNER, rest);
        Ok(())
    }

    /// Marks a share paid, and returns its owner and amount.
    #[inline(always)]
    pub fn take_share(&mut self, index: usize) -> Result<(Address, u64)> {
        let share = self.share(index)?;
        let bit = 1 << (index % 8);
        require(self.unpaid[index / 8] & bit != 0, Error::AlreadyClaimed)?;
        self.unpaid[index / 8] &= !bit;
        self.unpaid_shares -= 1;
        Ok(share)
    }

    fn owe(&mut self, index: usize, amount: u64) {
        if amount > 0 {
            self.unpaid[index / 8] |= 1 << (index % 8);
            self.unpaid_shares += 1;
        }
    }

    fn share(&self, index: usize) -> Result<(Address, u64)> {
        let owner = match index {
            WINNER => self.last_bidder,
            CREATOR => self.creator,
            REFERRER => self.referrer,
            DEV => self.dev_wallet,
            _ => {
                let safe = &self.bids[..self.safe_bids()];
                let bid = safe
                    .get(index - FIRST_SAFE_BID)
                    .ok_or(Error::InvalidInstruction)?;
                return Ok((bid.bidder, add(bid.amount_raw, bid.royalty_raw)?));
            }
        };
        Ok((owner, self.shares_raw[index]))
    }

    fn safe_bids(&self) -> usize {
        self.bids
            .len()
            .min(self.total_bids as usize)
            .saturating_sub(BIDS_AT_RISK)
    }

    fn split_keys(&mut self) -> Result {
        let (pot, settings) = (self.pot_raw, &self.settings);
        self.shares_raw[CREATOR] = bps_of(pot, settings.creator_bps);
        self.shares_raw[DEV] = bps_of(pot, settings.dev_bps);
        let role = if self.referrer == NO_ADDRESS {
            DEV
        } else {
            REFERRER
        };
        self.shares_raw[role] = add(self.shares_raw[role], bps_of(pot, settings.referrer_bps))?;
        Ok(())
    }

    fn split_doubling(&mut self) -> Result {
        let count = self.safe_bids();
        let (safe, at_risk) = self.bids.split_at_mut(count);
        let safe_total = safe
            .iter()
            .try_fold(0, |sum, bid| add(sum, bid.amount_raw))?;
        self.shares_raw[DEV] = bps_of(sub(self.pot_raw, safe_total)?, self.settings.dev_bps);

        let weight_total = mul(count as u64, count as u64 + 1)? / 2;
        for (age, bid) in safe.iter_mut().rev().enumerate() {
            // Going back, bids halve while weights rise by one, so this is at most the newest.
            let weighted = mul(age as u64 + 1, bid.amount_raw)?;
            let fourth_from_end = at_risk[1].amount_raw;
            bid.royalty_raw = ratio(weighted, fourth_from_end, weight_total, safe_total)?;
        }
        Ok(())
    }
}
