use crate::{
    context::{require_address, Context},
    error::{require, Error, Result},
    events::{emit, SharePaid},
    state::{Game, State},
    sysvars::now,
    vault::{Recipient, Vault},
};

#[inline(never)]
pub fn process(ctx: &Context) -> Result {
    let index: u8 = ctx.args()?;
    let [game_account, vault, owner, token_account, mint, token_program, memo_program] =
        ctx.accounts()?;
    let mut game = *game_account;
    let mut game = Game::load(&mut game, ctx.program_id)?;
    let vault = Vault::load(&game, [game_account, vault, mint, token_program])?;
    require(game.is_settled(), Error::NotSettled)?;

    let (owed_to, amount_raw) = game.take_share(index.into())?;
    require_address(owner, &owed_to)?;
    emit(
        &mut game,
        now()?,
        SharePaid {
            index,
            owner: owed_to,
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
            associated_account: ctx.trailing(7),
        },
        amount_raw,
    )
}
