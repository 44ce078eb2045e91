//! Which mints a game may use.

use crate::{
    error::{require, Error, Result},
    token::{self, ACCOUNT_LEN, DECIMALS_AT, TOKEN_2022_PROGRAM, TRANSFER_FEE},
};
use pinocchio::{AccountView, Address};

const MINT_LEN: usize = 82;
const INITIALIZED_AT: usize = 45;
const MINT_ACCOUNT_TYPE: u8 = 1;
/// A token account with the extension that holds withheld fees.
const FEE_ACCOUNT_LEN: usize = 178;

const DEFAULT_ACCOUNT_STATE: u16 = 6;
/// Extensions that can neither stop a transfer nor take from the vault.
const HARMLESS: [u16; 11] = [
    3,  // close authority: usable only at zero supply, so a game's first bid vets the mint again
    4,  // confidential transfers, which the vault never opts into
    10, // interest-bearing display
    16, // confidential transfer fees
    18, // metadata pointer
    19, // metadata
    20, // group pointer
    21, // group
    22, // group member pointer
    23, // group member
    25, // scaled display amount
];

pub struct Mint {
    pub decimals: u8,
    pub vault_len: usize,
}

#[inline(never)]
pub fn vet(mint: &AccountView, token_program: &Address) -> Result<Mint> {
    token::require_token_program(token_program)?;
    require(mint.owned_by(token_program), Error::UnsupportedMint)?;
    let data = mint.try_borrow()?;
    let extended =
        *token_program == TOKEN_2022_PROGRAM && data.get(ACCOUNT_LEN) == Some(&MINT_ACCOUNT_TYPE);
    require(data.len() == MINT_LEN || extended, Error::UnsupportedMint)?;
    require(data[INITIALIZED_AT] == 1, Error::UnsupportedMint)?;

    let mut vault_len = ACCOUNT_LEN;
    for (kind, value) in token::extensions(&data) {
        match kind {
            TRANSFER_FEE => vault_len = FEE_ACCOUNT_LEN,
            DEFAULT_ACCOUNT_STATE => require(value == [token::ACTIVE], Error::UnsupportedMint)?,
            _ => require(HARMLESS.contains(&kind), Error::UnsupportedMint)?,
        }
    }
    Ok(Mint {
        decimals: data[DECIMALS_AT],
        vault_len,
    })
}
