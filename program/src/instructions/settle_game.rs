use crate::{
    context::Context,
    error::{require, Error, Result},
    events::{emit, Settled},
    state::{Game, State},
    sysvars::now,
};

#[inline(never)]
pub fn process(ctx: &Context) -> Result {
    ctx.args::<()>()?;
    let &[mut game] = ctx.accounts()?;
    let mut game = Game::load(&mut game, ctx.program_id)?;
    let now = now()?;
    require(!game.is_settled(), Error::RoundSettled)?;
    require(game.total_bids > 0, Error::NoBids)?;
    require(now >= game.deadline, Error::NotExpired)?;

    game.settle()?;
    let pot_raw = game.pot_raw;
    emit(&mut game, now, Settled { pot_raw })
}
