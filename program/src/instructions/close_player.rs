use crate::{
    context::{require_address, Context},
    error::{require, Error, Result},
    events::{emit, PlayerClosed},
    math::sub,
    pda,
    state::{Game, Player, State},
    sysvars::now,
};

#[inline(never)]
pub fn process(ctx: &Context) -> Result {
    ctx.args::<()>()?;
    let &[game_account, player_account, rent_payer] = ctx.accounts()?;
    let (mut game, mut player) = (game_account, player_account);
    let mut game = Game::load(&mut game, ctx.program_id)?;
    require(game.is_settled(), Error::NotSettled)?;
    let mut player = Player::load_in_game(&mut player, ctx.program_id, game_account.address())?;
    require_address(&rent_payer, &player.rent_payer)?;
    player.bank(game.div_per_key_raw)?;
    require(player.banked_raw == 0, Error::UnpaidShares)?;

    game.open_players = sub(game.open_players, 1)?;
    emit(
        &mut game,
        now()?,
        PlayerClosed {
            wallet: player.wallet,
        },
    )?;
    drop(player);
    pda::close(player_account, rent_payer)
}
