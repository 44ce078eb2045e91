use crate::{
    context::{require_address, require_signer, Args, Context, NO_ADDRESS},
    error::{require, Error, Result},
    events::emit,
    math::add,
    mint,
    pda::{NewAccount, PLAYER_SEED},
    state::{write_header, Game, Player, State, DOUBLING},
    sysvars::now,
    vault::Vault,
};
use pinocchio::{address::address_eq, AccountView, Address};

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

    require(is_payable(bidder, game, game_account), Error::WrongAccount)?;
    let referrer = ctx.optional(referrer);
    if let Some(referrer) = referrer {
        let valid = !address_eq(referrer.address(), bidder.address())
            && is_payable(referrer, game, game_account);
        require(valid, Error::InvalidReferrer)?;
    }
    // Until the vault holds some of it, a mint can be closed and made again with other extensions.
    if game.total_bids == 0 && !game.is_sol() {
        mint::vet(mint, token_program.address())?;
    }

    let received = vault.deposit(funder, source, amount_raw)?;
    if received != amount_raw {
        game.require_minimum(received)?;
    }
    if game.mode == DOUBLING {
        game.bid_double(bidder.address(), received, now)?;
    } else {
        if player.is_data_empty() {
            open_player(ctx, [player, rent_payer, game_account], bidder.address())?;
            game.open_players = add(game.open_players, 1)?;
        }
        let mut player = *player;
        let mut player = Player::load_in_game(&mut player, ctx.program_id, game_account.address())?;
        require_address(bidder, &player.wallet)?;
        game.bid_for_key(&mut player, received, now)?;
        game.referrer = referrer.map_or(NO_ADDRESS, |account| *account.address());
    }
    emit(game, now, game.last_bid_event())
}

/// A share that could never be paid would keep the game open, and its creator's rent with it. The
/// runtime makes sysvars and built-in programs read-only, which is how SOL games tell them apart.
#[inline(always)]
fn is_payable(account: &AccountView, game: &Game, game_account: &AccountView) -> bool {
    let address = account.address();
    !address_eq(address, &NO_ADDRESS)
        && !address_eq(address, &game.vault)
        && !address_eq(address, game_account.address())
        && (!game.is_sol() || (account.is_writable() && !account.executable()))
}

#[inline(never)]
fn open_player(ctx: &Context, accounts: [&AccountView; 3], wallet: &Address) -> Result {
    let [account, payer, game] = accounts;
    NewAccount {
        account,
        payer,
        owner: ctx.program_id,
        space: Player::LEN,
        seeds: &[PLAYER_SEED, game.address().as_ref(), wallet.as_ref()],
    }
    .create(ctx.program_id)?;
    write_header(*account, Player::DISCRIMINATOR)?;
    let mut player = *account;
    let mut player = Player::load(&mut player, ctx.program_id)?;
    player.game = *game.address();
    player.wallet = *wallet;
    player.rent_payer = *payer.address();
    Ok(())
}
