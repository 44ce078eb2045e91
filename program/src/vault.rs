//! A game's money. Every movement in or out, in tokens or SOL, is in this file.

use crate::{
    context::{require_address, require_owner},
    error::{require, Error, Result},
    math::sub,
    mint,
    pda::{self, GAME_SEED},
    state::Game,
    sysvars::rent_minimum,
    token::{self, TokenAccount, ASSOCIATED_TOKEN_PROGRAM, MEMO_PROGRAM},
};
use pinocchio::{
    address::address_eq,
    cpi::{invoke, invoke_signed, Seed, Signer},
    instruction::{InstructionAccount, InstructionView},
    AccountView, Address,
};
use pinocchio_system::instructions::Transfer;

const CLOSE_ACCOUNT: u8 = 9;
const INITIALIZE_ACCOUNT_3: u8 = 18;
const HARVEST_WITHHELD_FEES: [u8; 2] = [26, 4];

/// Accounts that have been checked against their game. It copies what it needs, because the game
/// account cannot stay borrowed while it signs a transfer.
pub struct Vault<'a> {
    game: &'a AccountView,
    account: &'a AccountView,
    mint: &'a AccountView,
    token_program: &'a AccountView,
    game_id: [u8; 8],
    bump: [u8; 1],
    decimals: u8,
    is_sol: bool,
}

/// Who is paid. A SOL game reads only `owner`.
pub struct Recipient<'a> {
    pub owner: &'a AccountView,
    pub token_account: &'a AccountView,
    pub memo_program: Option<&'a AccountView>,
    /// The owner's associated token account, needed only to show that it has changed hands.
    pub associated_account: Option<&'a AccountView>,
}

impl<'a> Vault<'a> {
    /// `accounts` are the game, its vault, its mint and the mint's program.
    #[inline(always)]
    pub fn load(state: &Game, accounts: [&'a AccountView; 4]) -> Result<Self> {
        let [game, account, mint, token_program] = accounts;
        require_address(account, &state.vault)?;
        let is_sol = state.is_sol();
        if !is_sol {
            require_address(mint, &state.mint)?;
            require_address(token_program, &state.token_program)?;
        }
        Ok(Self {
            game,
            account,
            mint,
            token_program,
            game_id: state.id.to_le_bytes(),
            bump: [state.bump],
            decimals: state.decimals,
            is_sol,
        })
    }

    /// Makes a newly allocated vault a token account that the game owns.
    pub fn initialize_token_account(&self) -> Result {
        let mut data = [INITIALIZE_ACCOUNT_3; 33];
        data[1..].copy_from_slice(self.game.address().as_ref());
        let accounts = [writable(self.account), readonly(self.mint)];
        Ok(invoke(
            &self.token_instruction(&accounts, &data),
            &[self.account, self.mint],
        )?)
    }

    /// Until the vault holds some of it, a mint can be closed and made again: under another program,
    /// with other decimals or extensions, or with a fee that the vault has no room for.
    #[inline(always)]
    pub fn require_usable_mint(&self, game: &Game) -> Result {
        if game.total_bids > 0 || self.is_sol {
            return Ok(());
        }
        let mint = mint::vet(self.mint, self.token_program.address())?;
        let suits = mint.decimals == self.decimals && mint.vault_len <= self.account.data_len();
        require(suits, Error::UnsupportedMint)
    }

    /// The transfer that a deposit of tokens makes.
    #[inline(always)]
    pub fn deposit_of(
        &self,
        funder: &'a AccountView,
        source: &'a AccountView,
    ) -> token::Transfer<'a> {
        self.transfer([source, self.account, funder])
    }

    /// Returns what arrived, which a transfer fee makes less than `amount`.
    #[inline(always)]
    pub fn deposit(&self, funder: &AccountView, source: &AccountView, amount: u64) -> Result<u64> {
        if self.is_sol {
            require(funder.lamports() >= amount, Error::InsufficientBalance)?;
            Transfer {
                from: funder,
                to: self.account,
                lamports: amount,
            }
            .invoke()?;
            return Ok(amount);
        }
        require(!source.is_data_empty(), Error::InsufficientBalance)?;
        require_owner(source, self.token_program.address())?;
        require(
            TokenAccount::load(source)?.amount >= amount,
            Error::InsufficientBalance,
        )?;
        let before = TokenAccount::load(self.account)?.amount;
        self.deposit_of(funder, source)
            .send(amount, self.decimals, &[])?;
        sub(TokenAccount::load(self.account)?.amount, before)
    }

    /// The caller has checked that `to.owner` is owed the amount.
    #[inline(never)]
    pub fn pay(&self, to: &Recipient, amount: u64) -> Result {
        if self.is_sol {
            require(can_take_lamports(to.owner, amount)?, Error::CannotReceive)?;
            return pda::move_lamports(*self.account, *to.owner, amount);
        }
        self.check_destination(to)?;
        if token::extension_is_set(to.token_account, token::REQUIRED_MEMO)? {
            require_address(to.memo_program.ok_or(Error::CannotReceive)?, &MEMO_PROGRAM)?;
            let memo = InstructionView {
                program_id: &MEMO_PROGRAM,
                accounts: &[],
                data: b"lastbid",
            };
            invoke::<0, &AccountView>(&memo, &[])?;
        }
        // Stray tokens in a cancelled game may be of a mint that was made again with other decimals.
        let decimals = token::decimals_of(self.mint)?;
        self.transfer([self.account, to.token_account, self.game])
            .send(amount, decimals, &[Signer::from(&self.seeds())])
    }

    /// What is left once nothing is owed. Lamports too few for the dev wallet to hold do not count:
    /// they leave with the rent, so that dust cannot keep a game open.
    pub fn stray(&self, dev_wallet: &AccountView, rent_lamports: u64) -> Result<u64> {
        if !self.is_sol {
            return Ok(TokenAccount::load(self.account)?.amount);
        }
        let stray = sub(self.account.lamports(), rent_lamports)?;
        Ok(if can_take_lamports(dev_wallet, stray)? {
            stray
        } else {
            0
        })
    }

    #[inline(never)]
    pub fn close(&self, rent_payer: &AccountView) -> Result {
        if self.is_sol {
            return pda::close(*self.account, *rent_payer);
        }
        if token::extension_is_set(self.account, token::WITHHELD_FEES)? {
            let accounts = [writable(self.mint), writable(self.account)];
            let harvest = self.token_instruction(&accounts, &HARVEST_WITHHELD_FEES);
            invoke(&harvest, &[self.mint, self.account])?;
        }
        let accounts = [
            writable(self.account),
            writable(rent_payer),
            signer(self.game),
        ];
        Ok(invoke_signed(
            &self.token_instruction(&accounts, &[CLOSE_ACCOUNT]),
            &[self.account, rent_payer, self.game],
            &[Signer::from(&self.seeds())],
        )?)
    }

    fn check_destination(&self, to: &Recipient) -> Result {
        let (owner, mint) = (to.owner.address(), self.mint.address());
        let token_program = self.token_program.address();
        let mut is_substitute = false;
        if !to.owner.is_signer() {
            let seeds = [owner.as_ref(), token_program.as_ref(), mint.as_ref()];
            let (associated, _) = pda::find(&seeds, &ASSOCIATED_TOKEN_PROGRAM)?;
            is_substitute = !address_eq(to.token_account.address(), &associated);
            if is_substitute {
                self.require_handed_over(to, &associated)?;
            }
        }
        require(
            to.token_account.owned_by(token_program),
            Error::CannotReceive,
        )?;
        let held = TokenAccount::load(to.token_account)?;
        // The address alone is not enough: under Token, an associated account can change hands.
        require(
            held.owner == *owner && held.mint == *mint,
            Error::WrongAccount,
        )?;
        // The caller chose this account without the owner, so it must give nobody else a hold on it.
        require(
            !is_substitute || held.is_owners_alone(),
            Error::WrongAccount,
        )?;
        require(held.state == token::ACTIVE, Error::CannotReceive)
    }

    /// Only an associated account that has another owner excuses paying elsewhere. One that is
    /// missing can be made again, and a freeze is never got round.
    #[inline(never)]
    fn require_handed_over(&self, to: &Recipient, associated: &Address) -> Result {
        let account = to.associated_account.ok_or(Error::WrongAccount)?;
        require_address(account, associated)?;
        require_owner(account, self.token_program.address())?;
        let held = TokenAccount::load(account)?;
        require(
            !address_eq(&held.owner, to.owner.address()),
            Error::WrongAccount,
        )?;
        require(held.state == token::ACTIVE, Error::CannotReceive)
    }

    #[inline(always)]
    fn transfer(&self, [from, to, authority]: [&'a AccountView; 3]) -> token::Transfer<'a> {
        token::Transfer {
            program: self.token_program,
            mint: self.mint,
            from,
            to,
            authority,
        }
    }

    #[inline(always)]
    fn token_instruction<'b>(
        &'b self,
        accounts: &'b [InstructionAccount<'b>],
        data: &'b [u8],
    ) -> InstructionView<'b, 'b, 'b, 'b> {
        InstructionView {
            program_id: self.token_program.address(),
            accounts,
            data,
        }
    }

    fn seeds(&self) -> [Seed<'_>; 3] {
        [
            GAME_SEED.into(),
            (&self.game_id).into(),
            (&self.bump).into(),
        ]
    }
}

/// The runtime would fail the whole transaction, without saying which payout was at fault, if it
/// opened an account with too few lamports for its rent. One that a rise in rent has left short may
/// still be paid (SIMD-0392).
fn can_take_lamports(account: &AccountView, lamports: u64) -> Result<bool> {
    Ok(account.lamports() > 0 || lamports >= rent_minimum(0)?)
}

fn writable(account: &AccountView) -> InstructionAccount<'_> {
    InstructionAccount::writable(account.address())
}

fn readonly(account: &AccountView) -> InstructionAccount<'_> {
    InstructionAccount::readonly(account.address())
}

fn signer(account: &AccountView) -> InstructionAccount<'_> {
    InstructionAccount::readonly_signer(account.address())
}
