use crate::{
    authority::require_upgrade_authority,
    context::{require_signer, Args, Context},
    error::Result,
    state::{Config, State},
};
use pinocchio::{address::address_eq, Address};

// SAFETY: bytes only.
unsafe impl Args for Address {}

#[inline(never)]
pub fn process(ctx: &Context) -> Result {
    let fence_key: Address = ctx.args()?;
    let &[authority, mut config, program_data] = ctx.accounts()?;
    require_signer(&authority)?;
    let mut config = Config::load(&mut config, ctx.program_id)?;
    if !address_eq(authority.address(), &config.fence_key) {
        require_upgrade_authority(ctx, &program_data, authority.address())?;
    }
    config.fence_key = fence_key;
    Ok(())
}
