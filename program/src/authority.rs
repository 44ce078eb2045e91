//! Who may change the config.

use crate::{
    context::{require_owner, Context},
    error::{Error, Result},
    pda::require_pda,
};
use pinocchio::{AccountView, Address};

const UPGRADEABLE_LOADER: Address =
    Address::from_str_const("BPFLoaderUpgradeab1e11111111111111111111111");

pub fn require_upgrade_authority(
    ctx: &Context,
    program_data: &AccountView,
    who: &Address,
) -> Result {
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
