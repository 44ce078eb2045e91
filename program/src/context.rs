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
pub unsafe trait Args: Copy {
    #[inline(always)]
    fn read(data: &[u8]) -> Result<Self> {
        require(data.len() == size_of::<Self>(), Error::InvalidInstruction)?;
        // SAFETY: the length was just checked, and `Args` admits any bytes.
        Ok(unsafe { data.as_ptr().cast::<Self>().read_unaligned() })
    }
}

// SAFETY: any bits make an integer, and `()` has none.
unsafe impl Args for () {}
unsafe impl Args for u8 {}

impl Context<'_> {
    #[inline(always)]
    pub fn args<T: Args>(&self) -> Result<T> {
        T::read(self.data)
    }

    /// For an instruction whose data goes on after its arguments.
    #[inline(always)]
    pub fn args_and_rest<T: Args>(&self) -> Result<(T, &[u8])> {
        let split = self.data.split_at_checked(size_of::<T>());
        let (args, rest) = split.ok_or(Error::InvalidInstruction)?;
        Ok((T::read(args)?, rest))
    }

    #[inline(always)]
    pub fn accounts<const N: usize>(&self) -> Result<&[AccountView; N]> {
        self.accounts.first_chunk().ok_or(Error::InvalidInstruction)
    }

    /// An optional account at the end, which a caller may also leave off.
    #[inline(always)]
    pub fn trailing(&self, index: usize) -> Option<&AccountView> {
        self.accounts.get(index)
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
