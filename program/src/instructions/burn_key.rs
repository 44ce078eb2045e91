use crate::{
    context::{require_address, require_signer, Context},
    error::{require, Error, Result},
    events::{emit, KeyBurned},
    state::{Game, Player, State, KEYS},
    sysvars::now,
};

#[inline(never)]
pub fn process(ctx: &Context) -> Result {
    ctx.args::<()>()?;
    let &[holder, game_account, mut player] = ctx.accounts()?;
    require_signer(&holder)?;
    let mut game = game_account;
    let mut game = Game::load(&mut game, ctx.program_id)?;
    require(game.mode == KEYS, Error::WrongMode)?;
    let now = now()?;
    game.require_open(now)?;
    let mut player = Player::load_in_game(&mut player, ctx.program_id, game_account.address())?;
    require_address(&holder, &player.wallet)?;

    let forfeited_raw = game.burn_key(&mut player)?;
    let event = KeyBurned {
        holder: player.wallet,
        forfeited_raw,
        pot_raw: game.pot_raw,
        keys: game.keys,
        div_per_key_raw: game.div_per_key_raw,
        carry_raw: game.carry_raw,
    };
    emit(&mut game, now, event)
}
