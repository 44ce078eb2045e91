use crate::{
    context::{require_address, Context},
    error::{require, Error, Result},
    events::{emit, Closed},
    pda,
    state::{Game, State},
    sysvars::now,
    vault::{Recipient, Vault},
};
use pinocchio::AccountView;

#[inline(never)]
pub fn process(ctx: &Context) -> Result {
    ctx.args::<()>()?;
    let &[mut game] = ctx.accounts()?;
    let game = Game::load(&mut game, ctx.program_id)?;
    require(game.is_settled(), Error::NotSettled)?;
    require(
        game.unpaid_shares == 0 && game.open_players == 0,
        Error::UnpaidShares,
    )?;
    drop(game);
    close_accounts(ctx, false, ctx.trailing(8))
}

/// Sweeps the vault and returns the rent. The caller has checked that nothing is owed.
#[inline(never)]
pub fn close_accounts(
    ctx: &Context,
    cancelled: bool,
    associated_account: Option<&AccountView>,
) -> Result {
    let [game_account, vault, creator, dev_wallet, token_account, mint, token_program, memo_program] =
        ctx.accounts()?;
    let mut game = *game_account;
    let mut game = Game::load(&mut game, ctx.program_id)?;
    let vault = Vault::load(&game, [game_account, vault, mint, token_program])?;
    require_address(creator, &game.creator)?;
    require_address(dev_wallet, &game.dev_wallet)?;

    let stray_raw = vault.stray(dev_wallet, game.vault_rent)?;
    emit(
        &mut game,
        now()?,
        Closed {
            cancelled,
            stray_raw,
        },
    )?;
    drop(game);

    if stray_raw > 0 {
        let memo_program = ctx.optional(memo_program);
        vault.pay(
            &Recipient {
                owner: dev_wallet,
                token_account,
                memo_program,
                associated_account,
            },
            stray_raw,
        )?;
    }
    vault.close(creator)?;
    pda::close(*game_account, *creator)
}
