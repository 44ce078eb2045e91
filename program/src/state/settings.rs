use crate::{
    error::{require, Error, Result},
    math::BPS,
};

pub const MAX_ROUND_SEC: u32 = 30 * 86_400;
const MAX_ANTI_SNIPE_SEC: u32 = 86_400;
const MIN_DOUBLING_LAMPORTS: u64 = 14_000_000;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Settings {
    pub min_bid_raw: u64,
    pub round_duration_sec: u32,
    pub anti_snipe_threshold_sec: u32,
    pub anti_snipe_extension_sec: u32,
    pub min_increment_bps: u16,
    pub dividend_bps: u16,
    pub winner_bps: u16,
    pub creator_bps: u16,
    pub referrer_bps: u16,
    pub dev_bps: u16,
}

impl Settings {
    /// A doubling game chooses only its duration. The rest is its fixed rules, put as settings.
    pub fn doubling(round_duration_sec: u32, is_sol: bool) -> Self {
        Self {
            min_bid_raw: if is_sol { MIN_DOUBLING_LAMPORTS } else { 1 },
            round_duration_sec,
            anti_snipe_threshold_sec: 0,
            anti_snipe_extension_sec: 0,
            min_increment_bps: 10_000,
            dividend_bps: 0,
            winner_bps: 9000,
            creator_bps: 0,
            referrer_bps: 0,
            dev_bps: 1000,
        }
    }

    pub fn check(&self, min_round_sec: u32) -> Result {
        let split = [
            self.winner_bps,
            self.creator_bps,
            self.referrer_bps,
            self.dev_bps,
        ];
        let valid = self.min_bid_raw >= 1
            && u64::from(self.min_increment_bps) <= BPS
            && (min_round_sec..=MAX_ROUND_SEC).contains(&self.round_duration_sec)
            && self.anti_snipe_threshold_sec <= MAX_ANTI_SNIPE_SEC
            && self.anti_snipe_extension_sec <= MAX_ANTI_SNIPE_SEC
            && self.dividend_bps <= 5000
            && self.winner_bps >= 5000
            && split.into_iter().map(u64::from).sum::<u64>() == BPS;
        require(valid, Error::InvalidSettings)
    }
}
