//! The broker's bids, several at once. Each is priced when it runs, and one that does not stand is
//! skipped. A failed call cannot be caught, so `vet` checks all that `land` could fail on.

use crate::{
    bidding::Parties,
    context::{require_address, require_signer, Args, Context},
    error::{require, Error, Result, FIRST_CODE},
    math::{add, sub},
    state::{Config, Fence, Game, Player, State, MAX_BATCH_BIDS},
    sysvars::{now, rent_minimum},
    token::{self, Transfer},
    transfer_fee::TransferFee,
    vault::Vault,
};
use pinocchio::{address::address_eq, cpi::set_return_data, AccountView};

const SHARED_ACCOUNTS: usize = 7;
const ACCOUNTS_PER_BID: usize = 9;
pub const MAX_ACCOUNTS: usize = SHARED_ACCOUNTS + ACCOUNTS_PER_BID * MAX_BATCH_BIDS;

/// Who pays for the bidder's player account. Between the two, 1 lends it if the funder is short.
const RENT_FROM_FUNDER: u8 = 0;
const RENT_LENT: u8 = 2;

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Header {
    /// How many batches the game must have run. All signings for one value exclude each other.
    batches: u64,
    version: u32,
    /// If no bid lands, fail with the first one's error, so that a simulation shows it for free.
    must_land: u8,
}

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Terms {
    floor_raw: u64,
    ceiling_raw: u64,
    /// 0 for any.
    expected_bid_count: u64,
    fee_raw: u64,
    /// The funder's share of the network fee, which goes back to the fence key.
    repay_lamports: u64,
    rent: u8,
}

// SAFETY: integers only.
unsafe impl Args for Header {}
unsafe impl Args for Terms {}

struct Batch<'a> {
    fence_key: &'a AccountView,
    vault: Vault<'a>,
    transfer_fee: TransferFee,
    wallet_rent: u64,
    player_rent: u64,
    now: u64,
}

struct Bid<'a> {
    terms: Terms,
    parties: Parties<'a>,
    funder: &'a AccountView,
    source: &'a AccountView,
    fee: Transfer<'a>,
}

/// A bid that stands.
#[derive(Clone, Copy)]
struct Cleared {
    sent_raw: u64,
    borrows: bool,
}

#[inline(never)]
pub fn process(ctx: &Context) -> Result {
    let (header, terms) = ctx.args_and_rest::<Header>()?;
    let [fence_key, config, game_account, vault, system_program, mint, token_program] =
        ctx.accounts::<SHARED_ACCOUNTS>()?;
    let (terms, odd_bytes) = terms.as_chunks::<{ size_of::<Terms>() }>();
    let (accounts, odd_accounts) = ctx.accounts[SHARED_ACCOUNTS..].as_chunks();
    // The entrypoint passes on no more than `MAX_ACCOUNTS`, so this bounds the number of bids too.
    let is_whole = odd_bytes.is_empty() && odd_accounts.is_empty() && terms.len() == accounts.len();
    require(is_whole && header.must_land <= 1, Error::InvalidInstruction)?;
    require_signer(fence_key)?;
    require_address(system_program, &pinocchio_system::ID)?;
    let named = Config::load(&mut { *config }, ctx.program_id)?.fence_key;
    require(address_eq(fence_key.address(), &named), Error::NotAuthority)?;
    let mut game = *game_account;
    let game = &mut *Game::load(&mut game, ctx.program_id)?;
    require(game.fence.batches == header.batches, Error::FenceMoved)?;

    let batch = Batch {
        fence_key,
        vault: Vault::load(game, [game_account, vault, mint, token_program])?,
        transfer_fee: if game.is_sol() {
            TransferFee::default()
        } else {
            TransferFee::of(mint)?
        },
        wallet_rent: rent_minimum(0)?,
        player_rent: rent_minimum(Player::LEN)?,
        now: now()?,
    };
    let mut fence = Fence {
        batches: add(header.batches, 1)?,
        version: header.version,
        bids_before: game.total_bids,
        last_bid_before_raw: game.last_bid_raw,
        transfer_fee_bps: batch.transfer_fee.bps,
        transfer_fee_max_raw: batch.transfer_fee.max_raw,
        ..Fence::default()
    };
    let mut first_skip = None;
    for (place, (terms, accounts)) in terms.iter().zip(accounts).enumerate() {
        let bid = Bid::read(ctx, game_account, terms, accounts)?;
        match batch.vet(game, &bid) {
            Ok(cleared) => {
                batch.land(game, &bid, &cleared)?;
                fence.landed |= 1 << place;
                fence.borrowed |= u16::from(cleared.borrows) << place;
            }
            Err(error) => {
                fence.skips[place] = (error as u32 - (FIRST_CODE - 1)) as u8;
                first_skip = first_skip.or(Some(error));
            }
        }
    }
    // Before the error, so that a simulation that fails still logs every bid's reason.
    set_return_data(fence.as_bytes());
    if let Some(error) = first_skip {
        require(fence.landed != 0 || header.must_land == 0, error)?;
    }
    game.fence = fence;
    Ok(())
}

impl<'a> Bid<'a> {
    #[inline(always)]
    fn read(
        ctx: &Context<'a>,
        game: &'a AccountView,
        terms: &[u8],
        accounts: &'a [AccountView; ACCOUNTS_PER_BID],
    ) -> Result<Self> {
        let terms = Terms::read(terms)?;
        require(terms.rent <= RENT_LENT, Error::InvalidInstruction)?;
        let [funder, bidder, player, referrer, source, fee_source, fee_destination, fee_mint, fee_program] =
            accounts;
        require_signer(funder)?;
        Ok(Self {
            terms,
            parties: Parties {
                program_id: ctx.program_id,
                game,
                bidder,
                player,
                referrer: ctx.optional(referrer),
            },
            funder,
            source,
            fee: Transfer {
                program: fee_program,
                mint: fee_mint,
                from: fee_source,
                to: fee_destination,
                authority: funder,
            },
        })
    }
}

impl Batch<'_> {
    /// Changes nothing. Its error is why the bid is skipped.
    #[inline(never)]
    fn vet(&self, game: &Game, bid: &Bid) -> Result<Cleared> {
        let Terms {
            floor_raw,
            ceiling_raw,
            expected_bid_count,
            ..
        } = bid.terms;
        game.require_open(self.now)?;
        let in_turn = expected_bid_count == 0 || expected_bid_count == add(game.total_bids, 1)?;
        require(in_turn, Error::BidCountMismatch)?;
        let sent_raw = self.transfer_fee.before(game.minimum()?)?.max(floor_raw);
        require(sent_raw <= ceiling_raw, Error::BelowMinimum)?;
        let received = self.transfer_fee.after(sent_raw);
        game.require_minimum(received)?;
        bid.parties.require_payable(game)?;
        self.vault.require_usable_mint(game)?;
        self.vet_tokens(game, bid, sent_raw)?;
        let borrows = self.vet_lamports(game, bid, sent_raw)?;
        Ok(Cleared { sent_raw, borrows })
    }

    #[inline(never)]
    fn vet_tokens(&self, game: &Game, bid: &Bid, sent_raw: u64) -> Result {
        let fee_raw = bid.terms.fee_raw;
        if fee_raw > 0 {
            bid.fee.vet(fee_raw)?;
        }
        if game.is_sol() {
            return Ok(());
        }
        let shares_account = address_eq(bid.source.address(), bid.fee.from.address());
        let needed_raw = sent_raw
            .checked_add(if shares_account { fee_raw } else { 0 })
            .ok_or(Error::InsufficientBalance)?;
        self.vault
            .deposit_of(bid.funder, bid.source)
            .vet(needed_raw)
    }

    /// Returns whether the fence key lends the rent.
    #[inline(never)]
    fn vet_lamports(&self, game: &Game, bid: &Bid, sent_raw: u64) -> Result<bool> {
        let repay = self.repayment(bid);
        let stake = if game.is_sol() { sent_raw } else { 0 };
        let spent = stake.saturating_add(repay);
        require(
            self.can_spare(bid.funder, spent),
            Error::InsufficientBalance,
        )?;
        let repaid_balance = self.fence_key.lamports().saturating_add(repay);
        require(
            repay == 0 || repaid_balance >= self.wallet_rent,
            Error::CannotReceive,
        )?;
        if !bid.parties.needs_player(game) {
            return Ok(false);
        }
        let rent = self
            .player_rent
            .saturating_sub(bid.parties.player.lamports());
        let can_pay_all = self.can_spare(bid.funder, spent.saturating_add(rent));
        if bid.terms.rent != RENT_LENT && can_pay_all {
            return Ok(false);
        }
        let can_lend = if self.is_fence_key(bid.funder) {
            can_pay_all
        } else {
            self.can_spare(self.fence_key, rent)
        };
        require(
            bid.terms.rent != RENT_FROM_FUNDER && can_lend,
            Error::InsufficientBalance,
        )?;
        Ok(true)
    }

    /// The runtime fails a whole transaction that leaves a wallet with some lamports, but too few for
    /// its rent. The fence key may not be emptied either, since a repayment could follow.
    fn can_spare(&self, wallet: &AccountView, lamports: u64) -> bool {
        let may_be_left = |left| {
            lamports == 0 || left >= self.wallet_rent || (left == 0 && !self.is_fence_key(wallet))
        };
        is_wallet(wallet) && sub(wallet.lamports(), lamports).is_ok_and(may_be_left)
    }

    fn is_fence_key(&self, wallet: &AccountView) -> bool {
        address_eq(wallet.address(), self.fence_key.address())
    }

    /// The fence key does not repay itself.
    fn repayment(&self, bid: &Bid) -> u64 {
        if self.is_fence_key(bid.funder) {
            0
        } else {
            bid.terms.repay_lamports
        }
    }

    #[inline(never)]
    fn land(&self, game: &mut Game, bid: &Bid, cleared: &Cleared) -> Result {
        let received = self
            .vault
            .deposit(bid.funder, bid.source, cleared.sent_raw)?;
        game.require_minimum(received)?;
        let rent_payer = if cleared.borrows {
            self.fence_key
        } else {
            bid.funder
        };
        bid.parties
            .take_lead(game, rent_payer, received, self.now)?;
        if bid.terms.fee_raw > 0 {
            let decimals = token::decimals_of(bid.fee.mint)?;
            bid.fee.send(bid.terms.fee_raw, decimals, &[])?;
        }
        let lamports = self.repayment(bid);
        if lamports > 0 {
            pinocchio_system::instructions::Transfer {
                from: bid.funder,
                to: self.fence_key,
                lamports,
            }
            .invoke()?;
        }
        Ok(())
    }
}

/// A key that signs may still be another kind of account. The System program moves nothing, not even
/// zero lamports, out of one with data, and the token programs ask a multisig for its members.
fn is_wallet(account: &AccountView) -> bool {
    account.is_data_empty() && address_eq(&account.owner(), &pinocchio_system::ID)
}
