//! One file per instruction. Each checks its accounts, changes state, moves money and emits.

mod burn_key;
mod cancel_game;
mod claim_dividend;
mod close_game;
mod close_player;
mod create_game;
mod pay_share;
mod place_batch;
mod place_bid;
mod set_config;
mod set_fence_key;
mod settle_game;

pub use place_batch::MAX_ACCOUNTS;

use crate::{
    context::Context,
    error::{Error, Result},
};
use pinocchio::{AccountView, Address};

/// Handlers are never inlined: together they would not fit one 4 KiB stack frame.
#[inline(always)]
pub fn dispatch(program_id: &Address, accounts: &[AccountView], data: &[u8]) -> Result {
    let (discriminator, data) = data.split_first().ok_or(Error::InvalidInstruction)?;
    let ctx = &Context {
        program_id,
        accounts,
        data,
    };
    match discriminator {
        0 => set_config::process(ctx),
        1 => create_game::process(ctx),
        2 => place_bid::process(ctx),
        3 => burn_key::process(ctx),
        4 => claim_dividend::process(ctx),
        5 => settle_game::process(ctx),
        6 => pay_share::process(ctx),
        7 => close_player::process(ctx),
        8 => close_game::process(ctx),
        9 => cancel_game::process(ctx),
        10 => set_fence_key::process(ctx),
        11 => place_batch::process(ctx),
        _ => Err(Error::InvalidInstruction),
    }
}
