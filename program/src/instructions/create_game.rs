use crate::{
    context::{require_address, require_signer, Args, Context},
    error::{require, Error, Result},
    events::{emit, Created},
    math::add,
    mint,
    pda::{NewAccount, GAME_SEED, VAULT_SEED},
    reserved::is_reserved,
    state::{
        write_header, Config, Game, Settings, State, DOUBLING, KEYS, SOL_VAULT_DISCRIMINATOR,
        SOL_VAULT_LEN,
    },
    sysvars::{now, rent_minimum},
    vault::Vault,
};

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct CreateGame {
    game_id: u64,
    mode: u8,
    settings: Settings,
    initial_bid_raw: u64,
}

// SAFETY: integers only.
unsafe impl Args for CreateGame {}

#[inline(never)]
pub fn process(ctx: &Context) -> Result {
    let CreateGame {
        game_id,
        mode,
        settings,
        initial_bid_raw,
    } = ctx.args()?;
    let [creator, config, game_account, vault_account, system_program, mint, token_program, source] =
        ctx.accounts()?;
    require_signer(creator)?;
    require_address(system_program, &pinocchio_system::ID)?;
    let vetted = ctx
        .optional(mint)
        .map(|m| mint::vet(m, token_program.address()))
        .transpose()?;
    let settings = match mode {
        KEYS if initial_bid_raw == 0 => settings,
        DOUBLING => Settings::doubling(settings.round_duration_sec, vetted.is_none()),
        _ => return Err(Error::InvalidSettings),
    };

    let mut config = *config;
    let mut config = Config::load(&mut config, ctx.program_id)?;
    require(game_id == add(config.game_count, 1)?, Error::GameIdTaken)?;
    settings.check(config.min_round_sec)?;
    // A share paid to the game's own accounts would never leave them.
    let own = [game_account.address(), vault_account.address()];
    require(!own.contains(&&config.dev_wallet), Error::InvalidSettings)?;
    // An earlier release let the config name a sysvar or a program, which can be sent no lamports.
    let is_payable = vetted.is_some() || !is_reserved(&config.dev_wallet);
    require(is_payable, Error::InvalidSettings)?;
    config.game_count = game_id;

    let bump = NewAccount {
        account: game_account,
        payer: creator,
        owner: ctx.program_id,
        space: Game::space(mode, &settings),
        seeds: &[GAME_SEED, &game_id.to_le_bytes()],
    }
    .create(ctx.program_id)?;
    NewAccount {
        account: vault_account,
        payer: creator,
        owner: if vetted.is_some() {
            token_program.address()
        } else {
            ctx.program_id
        },
        space: vetted.as_ref().map_or(SOL_VAULT_LEN, |mint| mint.vault_len),
        seeds: &[VAULT_SEED, game_account.address().as_ref()],
    }
    .create(ctx.program_id)?;

    let now = now()?;
    write_header(*game_account, Game::DISCRIMINATOR)?;
    let mut game = *game_account;
    let mut game = Game::load(&mut game, ctx.program_id)?;
    game.id = game_id;
    game.bump = bump;
    game.mode = mode;
    game.settings = settings;
    game.creator = *creator.address();
    game.dev_wallet = config.dev_wallet;
    game.vault = *vault_account.address();
    game.created_at = now;
    if let Some(vetted) = vetted {
        game.mint = *mint.address();
        game.token_program = *token_program.address();
        game.decimals = vetted.decimals;
    }

    let vault = Vault::load(&game, [game_account, vault_account, mint, token_program])?;
    if game.is_sol() {
        write_header(*vault_account, SOL_VAULT_DISCRIMINATOR)?;
        game.vault_rent = rent_minimum(SOL_VAULT_LEN)?;
    } else {
        vault.initialize_token_account()?;
    }
    emit(
        &mut game,
        now,
        Created {
            creator: *creator.address(),
        },
    )?;

    if mode == DOUBLING {
        let received = vault.deposit(creator, source, initial_bid_raw)?;
        game.require_minimum(received)?;
        game.bid_double(creator.address(), received, now)?;
        let event = game.last_bid_event();
        emit(&mut game, now, event)?;
    }
    Ok(())
}
