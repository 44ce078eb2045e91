use crate::{
    context::{require_address, require_owner, require_signer, Args, Context, NO_ADDRESS},
    error::{require, Error, Result},
    pda::{require_pda, NewAccount, CONFIG_SEED},
    state::{write_header, Config, State, MAX_ROUND_SEC},
};
use pinocchio::{AccountView, Address};

const UPGRADEABLE_LOADER: Address =
    Address::from_str_const("BPFLoaderUpgradeab1e11111111111111111111111");

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct SetConfig {
    dev_wallet: Address,
    min_round_sec: u32,
}

// SAFETY: integers and bytes only.
unsafe impl Args for SetConfig {}

#[inline(never)]
pub fn process(ctx: &Context) -> Result {
    let SetConfig {
        dev_wallet,
        min_round_sec,
    } = ctx.args()?;
    let &[authority, mut config, program_data, system_program] = ctx.accounts()?;
    require_signer(&authority)?;
    require_address(&system_program, &pinocchio_system::ID)?;
    require_upgrade_authority(ctx, &program_data, authority.address())?;
    let valid = dev_wallet != NO_ADDRESS && (1..=MAX_ROUND_SEC).contains(&min_round_sec);
    require(valid, Error::InvalidSettings)?;

    if config.is_data_empty() {
        NewAccount {
            account: &config,
            payer: &authority,
            owner: ctx.program_id,
            space: Config::LEN,
            seeds: &[CONFIG_SEED],
        }
        .create(ctx.program_id)?;
        write_header(config, Config::DISCRIMINATOR)?;
    }
    let mut config = Config::load(&mut config, ctx.program_id)?;
    config.dev_wallet = dev_wallet;
    config.min_round_sec = min_round_sec;
    Ok(())
}

fn require_upgrade_authority(ctx: &Context, program_data: &AccountView, who: &Address) -> Result {
    require_pda(
        program_data,
        &[ctx.program_id.as_ref()],
        &UPGRADEABLE_LOADER,
    )?;
    require_owner(program_data, &UPGRADEABLE_LOADER)?;
    // The loader writes a 4-byte tag, an 8-byte slot, then the authority as an option.
    match program_data.try_borrow()?.get(12..45) {
        Some([1, authority @ ..]) if authority == who.as_ref() => Ok(()),
        _ => Err(Error::NotAuthority),
    }
}
