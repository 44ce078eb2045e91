use super::{Fence, Player, Settings, State};
use crate::{
    context::NO_ADDRESS,
    error::{require, Error, Result},
    events::BidPlaced,
    math::{add, bps_of, sub},
};
use pinocchio::{address::address_eq, Address};

pub const KEYS: u8 = 0;
pub const DOUBLING: u8 = 1;

#[repr(C)]
pub struct Game {
    header: [u8; 2],
    pub bump: u8,
    pub mode: u8,
    pub decimals: u8,
    pub(super) settled: u8,
    pub unpaid_shares: u8,
    padding: u8,
    pub id: u64,
    pub creator: Address,
    pub dev_wallet: Address,
    /// `NO_ADDRESS` in a SOL game, as is `token_program`.
    pub mint: Address,
    pub token_program: Address,
    pub vault: Address,
    pub settings: Settings,
    pub created_at: u64,
    /// The rent in a SOL vault, whose price may have changed by the time it is returned.
    pub vault_rent: u64,
    /// The sequence number of the last event.
    pub seq: u64,
    pub deadline: u64,
    pub total_bids: u64,
    pub last_bidder: Address,
    pub referrer: Address,
    pub last_bid_raw: u64,
    /// Fixed by settlement: paying shares does not lower it.
    pub pot_raw: u64,
    pub keys: u64,
    /// Wraps at 2^64: a burn counts the same money again, so the vault does not bound this total.
    pub div_per_key_raw: u64,
    pub carry_raw: u64,
    pub open_players: u64,
    /// The winner's, creator's, referrer's and dev's shares.
    pub(super) shares_raw: [u64; 4],
    /// One bit for each share, by index, set while it is owed.
    pub(super) unpaid: [u8; 16],
    pub fence: Fence,
    /// Empty in a keys game.
    pub(super) bids: [Bid],
}

#[repr(C)]
pub struct Bid {
    pub bidder: Address,
    pub amount_raw: u64,
    pub royalty_raw: u64,
}

// SAFETY: integers and bytes only; `LEN` is where `bids` starts, and only whole bids are counted.
unsafe impl State for Game {
    const DISCRIMINATOR: u8 = 2;
    const LEN: usize = core::mem::offset_of!(Game, fence) + size_of::<Fence>();

    #[inline(always)]
    fn cast(data: &mut [u8]) -> *mut Self {
        let bids = (data.len() - Self::LEN) / size_of::<Bid>();
        core::ptr::slice_from_raw_parts_mut(data.as_mut_ptr(), bids) as *mut Self
    }
}

impl Game {
    /// A doubling game has room for every bid that u64 allows, so no bidder pays to grow it.
    pub fn space(mode: u8, settings: &Settings) -> usize {
        let bids = if mode == DOUBLING {
            settings.min_bid_raw.leading_zeros() + 1
        } else {
            0
        };
        Self::LEN + size_of::<Bid>().wrapping_mul(bids as usize)
    }

    #[inline(always)]
    pub fn is_sol(&self) -> bool {
        address_eq(&self.token_program, &NO_ADDRESS)
    }

    #[inline(always)]
    pub fn is_settled(&self) -> bool {
        self.settled != 0
    }

    #[inline(always)]
    pub fn require_open(&self, now: u64) -> Result {
        require(!self.is_settled(), Error::RoundSettled)?;
        require(self.total_bids == 0 || now < self.deadline, Error::Expired)
    }

    #[inline(always)]
    fn step(&self) -> u64 {
        if self.total_bids == 0 {
            self.settings.min_bid_raw
        } else {
            bps_of(self.last_bid_raw, self.settings.min_increment_bps).max(1)
        }
    }

    /// The least that the vault must receive from the next bid.
    #[inline(always)]
    pub fn minimum(&self) -> Result<u64> {
        add(self.last_bid_raw, self.step())
    }

    #[inline(always)]
    pub fn require_minimum(&self, amount: u64) -> Result {
        // By subtraction, because the minimum itself may be past u64.
        require(
            amount.saturating_sub(self.last_bid_raw) >= self.step(),
            Error::BelowMinimum,
        )
    }

    #[inline(always)]
    pub fn bid_for_key(&mut self, player: &mut Player, amount: u64, now: u64) -> Result {
        let settings = &self.settings;
        if self.total_bids == 0 {
            self.deadline = add(now, settings.round_duration_sec.into())?;
        } else if sub(self.deadline, now)? <= settings.anti_snipe_threshold_sec.into() {
            self.deadline = add(self.deadline, settings.anti_snipe_extension_sec.into())?;
        }
        let dividend = bps_of(amount, settings.dividend_bps);
        self.pot_raw = add(self.pot_raw, sub(amount, dividend)?)?;
        self.spread(dividend)?;

        player.bank(self.div_per_key_raw)?;
        player.keys = add(player.keys, 1)?;
        self.keys = add(self.keys, 1)?;
        self.take_lead(&player.wallet, amount)
    }

    pub fn bid_double(&mut self, bidder: &Address, amount: u64, now: u64) -> Result {
        self.deadline = add(now, self.settings.round_duration_sec.into())?;
        self.pot_raw = add(self.pot_raw, amount)?;
        let slot = self
            .bids
            .get_mut(self.total_bids as usize)
            .ok_or(Error::Overflow)?;
        *slot = Bid {
            bidder: *bidder,
            amount_raw: amount,
            royalty_raw: 0,
        };
        self.take_lead(bidder, amount)
    }

    /// Returns what the holder forfeits.
    pub fn burn_key(&mut self, player: &mut Player) -> Result<u64> {
        player.bank(self.div_per_key_raw)?;
        let forfeited = player
            .banked_raw
            .checked_div(player.keys)
            .ok_or(Error::NoKeys)?;
        player.banked_raw = sub(player.banked_raw, forfeited)?;
        player.keys = sub(player.keys, 1)?;
        self.keys = sub(self.keys, 1)?;
        self.spread(forfeited)?;
        Ok(forfeited)
    }

    #[inline(always)]
    pub fn last_bid_event(&self) -> BidPlaced {
        BidPlaced {
            n: self.total_bids,
            bidder: self.last_bidder,
            referrer: self.referrer,
            amount_raw: self.last_bid_raw,
            pot_raw: self.pot_raw,
            deadline: self.deadline,
            keys: self.keys,
            div_per_key_raw: self.div_per_key_raw,
            carry_raw: self.carry_raw,
        }
    }

    #[inline(always)]
    fn take_lead(&mut self, bidder: &Address, amount: u64) -> Result {
        self.total_bids = add(self.total_bids, 1)?;
        self.last_bidder = *bidder;
        self.last_bid_raw = amount;
        Ok(())
    }

    /// Shares an amount among the keys. What does not divide is carried to the next spread.
    #[inline(always)]
    fn spread(&mut self, amount: u64) -> Result {
        let total = add(amount, self.carry_raw)?;
        match total.checked_div(self.keys) {
            Some(each) => {
                self.div_per_key_raw = self.div_per_key_raw.wrapping_add(each);
                self.carry_raw = total % self.keys;
            }
            None => self.pot_raw = add(self.pot_raw, amount)?,
        }
        Ok(())
    }
}
