use crate::{
    context::{require_address, Context},
    error::{require, Error, Result},
    events::{emit, DividendPaid},
    state::{Game, Player, State, KEYS},
    sysvars::now,
    vault::{Recipient, Vault},
};

#[inline(never)]
pub fn process(ctx: &Context) -> Result {
    ctx.args::<()>()?;
    let [game_account, vault, player, owner, token_account, mint, token_program, memo_program] =
        ctx.accounts()?;
    let mut game = *game_account;
    let mut game = Game::load(&mut game, ctx.program_id)?;
    let vault = Vault::load(&game, [game_account, vault, mint, token_program])?;
    require(game.mode == KEYS, Error::WrongMode)?;
    let mut player = *player;
    let mut player = Player::load_in_game(&mut player, ctx.program_id, game_account.address())?;
    require_address(owner, &player.wallet)?;

    player.bank(game.div_per_key_raw)?;
    let amount_raw = core::mem::take(&mut player.banked_raw);
    require(amount_raw > 0, Error::ZeroOwed)?;
    emit(
        &mut game,
        now()?,
        DividendPaid {
            holder: player.wallet,
            amount_raw,
        },
    )?;
    drop(game);

    let memo_program = ctx.optional(memo_program);
    vault.pay(
        &Recipient {
            owner,
            token_account,
            memo_program,
            associated_account: ctx.trailing(8),
        },
        amount_raw,
    )
}
