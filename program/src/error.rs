use pinocchio::error::ProgramError;

pub type Result<T = ()> = core::result::Result<T, Error>;

/// The System and Token programs' own small codes surface through a call in the same way as ours.
pub const FIRST_CODE: u32 = 6001;

/// Codes are only ever added.
#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Error {
    BelowMinimum = FIRST_CODE,
    Expired,
    NotExpired,
    BidCountMismatch,
    RoundSettled,
    NotSettled,
    AlreadyClaimed,
    NoKeys,
    ZeroOwed,
    Overflow,
    InvalidSettings,
    UnsupportedMint,
    InvalidReferrer,
    GameIdTaken,
    HasBids,
    NotCreator,
    NoBids,
    UnpaidShares,
    WrongMode,
    NotAuthority,
    MissingSignature,
    WrongAccount,
    InvalidInstruction,
    InsufficientBalance,
    CannotReceive,
    AccountFrozen,
    FenceMoved,
}

/// A called program that fails ends the transaction itself. What Pinocchio hands back is only a
/// refused borrow, which means that one account was passed in two roles.
impl From<ProgramError> for Error {
    fn from(_: ProgramError) -> Self {
        Error::WrongAccount
    }
}

#[inline(always)]
pub fn require(holds: bool, error: Error) -> Result {
    if holds {
        Ok(())
    } else {
        Err(error)
    }
}
