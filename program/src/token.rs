//! Token and Token-2022 accounts, which share their first 165 bytes, and transfers between them.

use crate::error::{require, Error, Result};
use pinocchio::{
    account::Ref,
    address::address_eq,
    cpi::{invoke_signed, Signer},
    instruction::{InstructionAccount, InstructionView},
    AccountView, Address,
};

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
pub const DECIMALS_AT: usize = 44;
const TRANSFER_CHECKED: u8 = 12;

pub const TRANSFER_FEE: u16 = 1;
pub const WITHHELD_FEES: u16 = 2;
const CONFIDENTIAL_ACCOUNT: u16 = 5;
pub const REQUIRED_MEMO: u16 = 8;
const CPI_GUARD: u16 = 11;
const NON_TRANSFERABLE_ACCOUNT: u16 = 13;
/// Where a confidential account says whether it takes ordinary transfers.
const ALLOWS_PUBLIC_CREDITS_AT: usize = 262;

#[repr(C, packed)]
pub struct TokenAccount {
    pub mint: Address,
    pub owner: Address,
    pub amount: u64,
    has_delegate: u32,
    delegate: Address,
    pub state: u8,
    native_rent: [u8; 12],
    delegated_amount: u64,
    has_close_authority: u32,
    close_authority: Address,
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

    /// Whether only the owner can spend from the account or close it.
    pub fn is_owners_alone(&self) -> bool {
        self.has_delegate == 0
            && (self.has_close_authority == 0 || address_eq(&self.close_authority, &self.owner))
    }

    /// An owner who is also the account's delegate is held to the delegated amount.
    fn spendable(&self) -> u64 {
        if self.has_delegate != 0 && address_eq(&self.delegate, &self.owner) {
            self.amount.min(self.delegated_amount)
        } else {
            self.amount
        }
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
    has_extension(account, |kind, value| {
        kind == wanted && value.iter().any(|&byte| byte != 0)
    })
}

#[inline(always)]
fn has_extension(account: &AccountView, matches: impl Fn(u16, &[u8]) -> bool) -> Result<bool> {
    let data = account.try_borrow()?;
    let mut all = extensions(&data);
    Ok(all.any(|(kind, value)| matches(kind, value)))
}

/// The CPI guard keeps any program from moving what the owner signs for. An account stays
/// non-transferable when its mint is closed and made again without that extension.
fn stops_sending(kind: u16, value: &[u8]) -> bool {
    kind == NON_TRANSFERABLE_ACCOUNT || (kind == CPI_GUARD && value != [0])
}

fn stops_receiving(kind: u16, value: &[u8]) -> bool {
    match kind {
        REQUIRED_MEMO => value != [0],
        CONFIDENTIAL_ACCOUNT => value.get(ALLOWS_PUBLIC_CREDITS_AT) == Some(&0),
        _ => false,
    }
}

pub fn require_token_program(program: &Address) -> Result {
    let known = address_eq(program, &TOKEN_PROGRAM) || address_eq(program, &TOKEN_2022_PROGRAM);
    require(known, Error::WrongAccount)
}

pub fn decimals_of(mint: &AccountView) -> Result<u8> {
    let data = mint.try_borrow()?;
    data.get(DECIMALS_AT).copied().ok_or(Error::WrongAccount)
}

pub struct Transfer<'a> {
    pub program: &'a AccountView,
    pub mint: &'a AccountView,
    pub from: &'a AccountView,
    pub to: &'a AccountView,
    pub authority: &'a AccountView,
}

impl Transfer<'_> {
    /// Says, without a call, why the owner of `from` could not send `amount`.
    #[inline(never)]
    pub fn vet(&self, amount: u64) -> Result {
        require_token_program(self.program.address())?;
        let from = self.holding(self.from).ok_or(Error::InsufficientBalance)?;
        let is_owner = address_eq(&from.owner, self.authority.address());
        require(
            is_owner && from.spendable() >= amount,
            Error::InsufficientBalance,
        )?;
        let is_free = from.state == ACTIVE && !has_extension(self.from, stops_sending)?;
        require(is_free, Error::AccountFrozen)?;
        let to = self.holding(self.to).ok_or(Error::CannotReceive)?;
        require(to.state == ACTIVE, Error::AccountFrozen)?;
        require(
            !has_extension(self.to, stops_receiving)?,
            Error::CannotReceive,
        )
    }

    #[inline(always)]
    pub fn send(&self, amount: u64, decimals: u8, signers: &[Signer]) -> Result {
        let mut data = [TRANSFER_CHECKED; 10];
        data[1..9].copy_from_slice(&amount.to_le_bytes());
        data[9] = decimals;
        let accounts = [
            InstructionAccount::writable(self.from.address()),
            InstructionAccount::readonly(self.mint.address()),
            InstructionAccount::writable(self.to.address()),
            InstructionAccount::readonly_signer(self.authority.address()),
        ];
        let instruction = InstructionView {
            program_id: self.program.address(),
            accounts: &accounts,
            data: &data,
        };
        let views = [self.from, self.mint, self.to, self.authority];
        Ok(invoke_signed(&instruction, &views, signers)?)
    }

    /// The account's state, if it is a token account of this mint.
    fn holding<'b>(&self, account: &'b AccountView) -> Option<Ref<'b, TokenAccount>> {
        let held = TokenAccount::load(account).ok()?;
        let is_ours = address_eq(&account.owner(), self.program.address())
            && address_eq(&held.mint, self.mint.address());
        is_ours.then_some(held)
    }
}
