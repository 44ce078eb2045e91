use super::close_game::close_accounts;
use crate::{
    context::{require_signer, Context},
    error::{require, Error, Result},
    math::add,
    state::{Game, State},
    sysvars::now,
};

const ABANDONED_AFTER_SEC: u64 = 86_400;

#[inline(never)]
pub fn process(ctx: &Context) -> Result {
    ctx.args::<()>()?;
    // The accounts of `close_game`, then the caller.
    let &[mut game, .., caller] = ctx.accounts::<9>()?;
    require_signer(&caller)?;
    let game = Game::load(&mut game, ctx.program_id)?;
    require(game.total_bids == 0, Error::HasBids)?;
    let abandoned = now()? >= add(game.created_at, ABANDONED_AFTER_SEC)?;
    require(
        abandoned || *caller.address() == game.creator,
        Error::NotCreator,
    )?;
    drop(game);
    close_accounts(ctx, true, ctx.trailing(9))
}
