//! What a lone bid and a bid of a batch have in common.

use crate::{
    context::{require_address, NO_ADDRESS},
    error::{require, Error, Result},
    events::emit,
    math::add,
    pda::{NewAccount, PLAYER_SEED},
    state::{write_header, Game, Player, State, DOUBLING},
};
use pinocchio::{address::address_eq, AccountView, Address};

/// Who a bid is for, and the accounts that record it.
pub struct Parties<'a> {
    pub program_id: &'a Address,
    pub game: &'a AccountView,
    pub bidder: &'a AccountView,
    pub player: &'a AccountView,
    pub referrer: Option<&'a AccountView>,
}

impl Parties<'_> {
    #[inline(always)]
    pub fn require_payable(&self, game: &Game) -> Result {
        require(self.is_payable(self.bidder, game), Error::WrongAccount)?;
        let Some(referrer) = self.referrer else {
            return Ok(());
        };
        let valid = !address_eq(referrer.address(), self.bidder.address())
            && self.is_payable(referrer, game);
        require(valid, Error::InvalidReferrer)
    }

    #[inline(always)]
    pub fn needs_player(&self, game: &Game) -> bool {
        game.mode != DOUBLING && self.player.is_data_empty()
    }

    /// Makes the bidder the head, for `received` that is already in the vault.
    #[inline(always)]
    pub fn take_lead(
        &self,
        game: &mut Game,
        rent_payer: &AccountView,
        received: u64,
        now: u64,
    ) -> Result {
        if self.needs_player(game) {
            self.open_player(rent_payer)?;
            game.open_players = add(game.open_players, 1)?;
        }
        if game.mode == DOUBLING {
            game.bid_double(self.bidder.address(), received, now)?;
        } else {
            let mut player = *self.player;
            let mut player =
                Player::load_in_game(&mut player, self.program_id, self.game.address())?;
            require_address(self.bidder, &player.wallet)?;
            game.bid_for_key(&mut player, received, now)?;
            game.referrer = self.referrer.map_or(NO_ADDRESS, |it| *it.address());
        }
        emit(game, now, game.last_bid_event())
    }

    /// A share that could never be paid would keep the game open, and its creator's rent with it. The
    /// runtime makes sysvars and built-in programs read-only, which is how SOL games tell them apart.
    #[inline(always)]
    fn is_payable(&self, account: &AccountView, game: &Game) -> bool {
        let address = account.address();
        !address_eq(address, &NO_ADDRESS)
            && !address_eq(address, &game.vault)
            && !address_eq(address, self.game.address())
            && (!game.is_sol() || (account.is_writable() && !account.executable()))
    }

    #[inline(never)]
    fn open_player(&self, payer: &AccountView) -> Result {
        let (game, wallet) = (self.game.address(), self.bidder.address());
        NewAccount {
            account: self.player,
            payer,
            owner: self.program_id,
            space: Player::LEN,
            seeds: &[PLAYER_SEED, game.as_ref(), wallet.as_ref()],
        }
        .create(self.program_id)?;
        write_header(*self.player, Player::DISCRIMINATOR)?;
        let mut player = *self.player;
        let mut player = Player::load(&mut player, self.program_id)?;
        player.game = *game;
        player.wallet = *wallet;
        player.rent_payer = *payer.address();
        Ok(())
    }
}
