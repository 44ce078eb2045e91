use crate::{
    bidding::Parties,
    context::{require_address, require_signer, Args, Context},
    error::{require, Error, Result},
    math::add,
    state::{Game, State},
    sysvars::now,
    vault::Vault,
};

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct PlaceBid {
    amount_raw: u64,
    has_expected_count: u8,
    expected_bid_count: u64,
}

// SAFETY: integers only.
unsafe impl Args for PlaceBid {}

#[inline(never)]
pub fn process(ctx: &Context) -> Result {
    let PlaceBid {
        amount_raw,
        has_expected_count,
        expected_bid_count,
    } = ctx.args()?;
    require(has_expected_count <= 1, Error::InvalidInstruction)?;
    let [funder, bidder, rent_payer, game_account, vault, system_program, player, referrer, mint, token_program, source] =
        ctx.accounts()?;
    require_signer(funder)?;
    require_signer(rent_payer)?;
    require_address(system_program, &pinocchio_system::ID)?;
    let mut game = *game_account;
    let game = &mut *Game::load(&mut game, ctx.program_id)?;
    let vault = Vault::load(game, [game_account, vault, mint, token_program])?;

    let now = now()?;
    game.require_open(now)?;
    let in_turn = has_expected_count == 0 || expected_bid_count == add(game.total_bids, 1)?;
    require(in_turn, Error::BidCountMismatch)?;
    game.require_minimum(amount_raw)?;

    let parties = Parties {
        program_id: ctx.program_id,
        game: game_account,
        bidder,
        player,
        referrer: ctx.optional(referrer),
    };
    parties.require_payable(game)?;
    vault.require_usable_mint(game)?;

    let received = vault.deposit(funder, source, amount_raw)?;
    if received != amount_raw {
        game.require_minimum(received)?;
    }
    parties.take_lead(game, rent_payer, received, now)
}
