//! Events, one `sol_log_data` call each. tools/dev/program/idl.ts describes the same layouts.

use crate::{error::Result, math::add, state::Game};
use pinocchio::Address;

const VERSION: u8 = 1;

/// # Safety
/// The type must have no padding, since all its bytes are logged.
pub unsafe trait Event {
    const KIND: u8;
}

macro_rules! events {
    ($($kind:literal => $name:ident { $($field:ident: $type:ty),* })*) => {$(
        #[repr(C, packed)]
        pub struct $name { $(pub $field: $type),* }

        // SAFETY: the struct is packed.
        unsafe impl Event for $name {
            const KIND: u8 = $kind;
        }
    )*};
}

events! {
    0 => Created { creator: Address }
    1 => BidPlaced {
        n: u64, bidder: Address, referrer: Address, amount_raw: u64, pot_raw: u64, deadline: u64,
        keys: u64, div_per_key_raw: u64, carry_raw: u64
    }
    2 => KeyBurned {
        holder: Address, forfeited_raw: u64, pot_raw: u64, keys: u64, div_per_key_raw: u64,
        carry_raw: u64
    }
    3 => DividendPaid { holder: Address, amount_raw: u64 }
    4 => Settled { pot_raw: u64 }
    5 => SharePaid { index: u8, owner: Address, amount_raw: u64 }
    6 => PlayerClosed { wallet: Address }
    7 => Closed { cancelled: bool, stray_raw: u64 }
}

#[repr(C, packed)]
struct Record<E> {
    kind: u8,
    version: u8,
    game_id: u64,
    seq: u64,
    ts: u64,
    event: E,
}

/// Gives the event the game's next sequence number and logs it.
#[inline(always)]
pub fn emit<E: Event>(game: &mut Game, ts: u64, event: E) -> Result {
    game.seq = add(game.seq, 1)?;
    let record = Record {
        kind: E::KIND,
        version: VERSION,
        game_id: game.id,
        seq: game.seq,
        ts,
        event,
    };
    // SAFETY: the record has no padding, and the syscall reads one slice from a list of one.
    unsafe {
        let bytes =
            core::slice::from_raw_parts((&raw const record).cast::<u8>(), size_of::<Record<E>>());
        solana_define_syscall::definitions::sol_log_data([bytes].as_ptr().cast(), 1);
    }
    Ok(())
}
