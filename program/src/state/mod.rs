//! The accounts, used in place. tools/dev/program/idl.ts describes the same layouts.
//!
//! Each begins with a discriminator and a format version. Only this program can write those into
//! an account that it owns, and it does so only at a canonical address, so a loader that has seen
//! the owner and the header need not derive the address again.

mod config;
mod fence;
mod game;
mod player;
mod settings;
mod shares;

pub use {
    config::Config,
    fence::{Fence, MAX_BATCH_BIDS},
    game::{Game, DOUBLING, KEYS},
    player::Player,
    settings::{Settings, MAX_ROUND_SEC},
};

use crate::{
    context::require_owner,
    error::{require, Error, Result},
};
use pinocchio::{account::RefMut, AccountView, Address};

const VERSION: u8 = 1;

/// A SOL game's vault holds only a header and reserved space.
pub const SOL_VAULT_DISCRIMINATOR: u8 = 4;
pub const SOL_VAULT_LEN: usize = 8;

/// # Safety
/// The type must be `repr(C)`, aligned to at most 8, and valid for any bytes. `cast` must return a
/// pointer to no more than the data it is given, provided that is at least `LEN` long.
pub unsafe trait State {
    const DISCRIMINATOR: u8;
    const LEN: usize;

    fn cast(data: &mut [u8]) -> *mut Self;

    #[inline(always)]
    fn load<'a>(account: &'a mut AccountView, program_id: &Address) -> Result<RefMut<'a, Self>> {
        require_owner(account, program_id)?;
        let data = account.try_borrow_mut()?;
        let fits = data.len() >= Self::LEN && data[0] == Self::DISCRIMINATOR && data[1] == VERSION;
        require(fits, Error::WrongAccount)?;
        // SAFETY: the data is long enough, the runtime aligns it to 8, and the borrow is exclusive.
        Ok(RefMut::map(data, |data| unsafe { &mut *Self::cast(data) }))
    }
}

/// Marks an account that was just created.
pub fn write_header(mut account: AccountView, discriminator: u8) -> Result {
    let mut data = account.try_borrow_mut()?;
    *data.first_chunk_mut().ok_or(Error::WrongAccount)? = [discriminator, VERSION];
    Ok(())
}
