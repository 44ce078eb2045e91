//! What a handler is given, and the checks that any account may need.

use crate::error::{require, Error, Result};
use pinocchio::{address::address_eq, AccountView, Address};

/// Stands for "nobody" in accounts and events.
pub const NO_ADDRESS: Address = Address::new_from_array([0; 32]);

/// The program's id comes from the runtime, so one binary serves under any key.
pub struct Context<'a> {
    pub program_id: &'a Address,
    pub accounts: &'a [AccountView],
    pub data: &'a [u8],
}

/// An instruction's arguments.
///
/// # Safety
/// Every bit pattern must be a valid value.
pub unsafe trait Args: Copy {}

// SAFETY: any bits make an integer, and `()` has none.
unsafe impl Args for () {}
unsafe impl Args for u8 {}

impl Context<'_> {
    #[inline(always)]
    pub fn args<T: Args>(&self) -> Result<T> {
        require(self.data.len() == size_of::<T>(), Error::InvalidInstruction)?;
        // SAFETY: the length was just checked, and `Args` admits any bytes.
        Ok(unsafe { self.data.as_ptr().cast::<T>().read_unaligned() })
    }

    #[inline(always)]
    pub fn accounts<const N: usize>(&self) -> Result<&[AccountView; N]> {
        self.accounts.first_chunk().ok_or(Error::InvalidInstruction)
    }

    /// An optional account is left out by passing the program's id in its place.
    #[inline(always)]
    pub fn optional<'a>(&self, account: &'a AccountView) -> Option<&'a AccountView> {
        (!address_eq(account.address(), self.program_id)).then_some(account)
    }
}

#[inline(always)]
pub fn require_signer(account: &AccountView) -> Result {
    require(account.is_signer(), Error::MissingSignature)
}

#[inline(always)]
pub fn require_address(account: &AccountView, expected: &Address) -> Result {
    require(address_eq(account.address(), expected), Error::WrongAccount)
}

/// `AccountView::owned_by` compares a byte at a time on this target, for 100 compute units.
#[inline(always)]
pub fn require_owner(account: &AccountView, expected: &Address) -> Result {
    require(address_eq(&account.owner(), expected), Error::WrongAccount)
}
