//! Making and closing the program's own accounts.

use crate::{
    context::require_address,
    error::{require, Error, Result},
    math::{add, sub},
    sysvars::rent_minimum,
};
use pinocchio::{
    cpi::{Seed, Signer},
    AccountView, Address,
};
use pinocchio_system::instructions::{Allocate, Assign, CreateAccount, Transfer};

pub const CONFIG_SEED: &[u8] = b"config";
pub const GAME_SEED: &[u8] = b"game";
pub const VAULT_SEED: &[u8] = b"vault";
pub const PLAYER_SEED: &[u8] = b"player";

/// The canonical address for the seeds, and its bump.
#[inline(always)]
pub fn find(seeds: &[&[u8]], program_id: &Address) -> Result<(Address, u8)> {
    Address::try_find_program_address(seeds, program_id).ok_or(Error::WrongAccount)
}

/// Checks that `account` is at the canonical address for the seeds, and returns the bump.
#[inline(always)]
pub fn require_pda(account: &AccountView, seeds: &[&[u8]], program_id: &Address) -> Result<u8> {
    let (address, bump) = find(seeds, program_id)?;
    require_address(account, &address)?;
    Ok(bump)
}

pub struct NewAccount<'a> {
    pub account: &'a AccountView,
    pub payer: &'a AccountView,
    pub owner: &'a Address,
    pub space: usize,
    /// At most three, without the bump.
    pub seeds: &'a [&'a [u8]],
}

impl NewAccount<'_> {
    /// Creates the account and returns its bump.
    #[inline(never)]
    pub fn create(&self, program_id: &Address) -> Result<u8> {
        let &Self {
            account,
            payer,
            owner,
            ..
        } = self;
        let bump = [require_pda(account, self.seeds, program_id)?];
        let seeds: [Seed; 4] =
            core::array::from_fn(|i| Seed::from(self.seeds.get(i).copied().unwrap_or(&bump)));
        let signers = [Signer::from(&seeds[..=self.seeds.len()])];

        let space = self.space as u64;
        let lamports = rent_minimum(self.space)?.saturating_sub(account.lamports());
        require(payer.lamports() >= lamports, Error::InsufficientBalance)?;
        if account.lamports() == 0 {
            CreateAccount {
                from: payer,
                to: account,
                lamports,
                space,
                owner,
            }
            .invoke_signed(&signers)?;
        } else {
            // Anyone can fund the address first, and `CreateAccount` refuses a funded address.
            Transfer {
                from: payer,
                to: account,
                lamports,
            }
            .invoke()?;
            Allocate { account, space }.invoke_signed(&signers)?;
            Assign { account, owner }.invoke_signed(&signers)?;
        }
        Ok(bump[0])
    }
}

/// Debits an account that the program owns. Each side is read just before it is written, so the
/// sum is kept even if both are one account.
pub fn move_lamports(mut from: AccountView, mut to: AccountView, lamports: u64) -> Result {
    from.set_lamports(sub(from.lamports(), lamports)?);
    to.set_lamports(add(to.lamports(), lamports)?);
    Ok(())
}

/// An emptied wallet can take the rent back unless the price of rent has more than doubled.
pub fn close(mut account: AccountView, rent_payer: AccountView) -> Result {
    move_lamports(account, rent_payer, account.lamports())?;
    Ok(account.close()?)
}
