//! Reading Token and Token-2022 accounts, which share their first 165 bytes.

use crate::error::{require, Error, Result};
use pinocchio::{account::Ref, AccountView, Address};

pub const TOKEN_PROGRAM: Address =
    Address::from_str_const("TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA");
pub const TOKEN_2022_PROGRAM: Address =
    Address::from_str_const("TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb");
pub const ASSOCIATED_TOKEN_PROGRAM: Address =
    Address::from_str_const("ATokenGPvbdGVxr1b2hvZbsiqW5xWH25efTNsLJA8knL");
pub const MEMO_PROGRAM: Address =
    Address::from_str_const("MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr");

pub const ACCOUNT_LEN: usize = 165;
/// The state of an account that is neither blank nor frozen.
pub const ACTIVE: u8 = 1;
pub const WITHHELD_FEES: u16 = 2;
pub const REQUIRED_MEMO: u16 = 8;

#[repr(C, packed)]
pub struct TokenAccount {
    pub mint: Address,
    pub owner: Address,
    pub amount: u64,
    delegate: [u8; 36],
    pub state: u8,
}

impl TokenAccount {
    /// Only a view: whatever passes for a token account here is checked in full by the transfer.
    #[inline(always)]
    pub fn load(account: &AccountView) -> Result<Ref<'_, Self>> {
        require(account.data_len() >= ACCOUNT_LEN, Error::WrongAccount)?;
        // SAFETY: the data is long enough, and the struct is unaligned plain bytes.
        Ok(Ref::map(account.try_borrow()?, |data| unsafe {
            &*data.as_ptr().cast()
        }))
    }
}

/// The type and value of each Token-2022 extension of a mint or a token account.
pub fn extensions(data: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    let mut rest = data.get(ACCOUNT_LEN + 1..).unwrap_or_default();
    core::iter::from_fn(move || {
        let (&[k0, k1, l0, l1], tail) = rest.split_first_chunk()?;
        let kind = u16::from_le_bytes([k0, k1]);
        let (value, tail) = tail.split_at_checked(u16::from_le_bytes([l0, l1]).into())?;
        rest = tail;
        (kind != 0).then_some((kind, value))
    })
}

/// Whether the account has the extension, with a value other than zero.
pub fn extension_is_set(account: &AccountView, wanted: u16) -> Result<bool> {
    let data = account.try_borrow()?;
    let mut all = extensions(&data);
    Ok(all.any(|(kind, value)| kind == wanted && value.iter().any(|&byte| byte != 0)))
}
