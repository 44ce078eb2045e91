use crate::{
    authority::require_upgrade_authority,
    context::{require_address, require_signer, Args, Context},
    error::{require, Error, Result},
    pda::{NewAccount, CONFIG_SEED},
    reserved::is_reserved,
    state::{write_header, Config, State, MAX_ROUND_SEC},
};
use pinocchio::Address;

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
    let own = [ctx.program_id, config.address(), program_data.address()];
    let is_payable = !is_reserved(&dev_wallet) && !own.contains(&&dev_wallet);
    let valid = is_payable && (1..=MAX_ROUND_SEC).contains(&min_round_sec);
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
