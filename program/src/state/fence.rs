pub const MAX_BATCH_BIDS: usize = 12;

/// How many batches a game has run, and what the last one did. With the bids of that version, it is
/// enough to work out each one's number and price.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Fence {
    pub batches: u64,
    pub bids_before: u64,
    pub last_bid_before_raw: u64,
    /// The mint's transfer fee when the batch ran.
    pub transfer_fee_max_raw: u64,
    /// The broker's name for the signing that ran.
    pub version: u32,
    pub transfer_fee_bps: u16,
    /// One bit for each bid, by its place in the batch.
    pub landed: u16,
    /// Set for a bid whose rent the fence key lent.
    pub borrowed: u16,
    /// For each bid that was skipped, its error code less 6000.
    pub skips: [u8; MAX_BATCH_BIDS],
    pub reserved: [u8; 10],
}

const _: () = assert!(size_of::<Fence>() == 64);

impl Fence {
    pub fn as_bytes(&self) -> &[u8; 64] {
        // SAFETY: the struct is 64 bytes of integers, laid out with no padding.
        unsafe { &*core::ptr::from_ref(self).cast() }
    }
}
