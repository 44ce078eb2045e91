use super::State;
use crate::{
    error::{require, Error, Result},
    math::{add, mul},
};
use pinocchio::{account::RefMut, address::address_eq, AccountView, Address};

/// One wallet's keys in one game.
#[repr(C)]
pub struct Player {
    header: [u8; 2],
    padding: [u8; 6],
    pub game: Address,
    pub wallet: Address,
    pub rent_payer: Address,
    pub keys: u64,
    /// The game's `div_per_key_raw` when `banked_raw` was last brought up to date.
    pub mark_raw: u64,
    pub banked_raw: u64,
    reserved: [u8; 16],
}

// SAFETY: integers and bytes only.
unsafe impl State for Player {
    const DISCRIMINATOR: u8 = 3;
    const LEN: usize = size_of::<Self>();

    fn cast(data: &mut [u8]) -> *mut Self {
        data.as_mut_ptr().cast()
    }
}

impl Player {
    #[inline(always)]
    pub fn load_in_game<'a>(
        account: &'a mut AccountView,
        program_id: &Address,
        game: &Address,
    ) -> Result<RefMut<'a, Self>> {
        require(!account.is_data_empty(), Error::NoKeys)?;
        let player = Self::load(account, program_id)?;
        require(address_eq(&player.game, game), Error::WrongAccount)?;
        Ok(player)
    }

    /// Moves all that is owed into `banked_raw`. It must come before any change to `keys`.
    #[inline(always)]
    pub fn bank(&mut self, div_per_key_raw: u64) -> Result {
        // The total may have wrapped. What a held key has earned is in the vault, so it fits in u64.
        let earned = mul(self.keys, div_per_key_raw.wrapping_sub(self.mark_raw))?;
        self.banked_raw = add(self.banked_raw, earned)?;
        self.mark_raw = div_per_key_raw;
        Ok(())
    }
}
