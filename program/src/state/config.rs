use super::State;
use pinocchio::Address;

#[repr(C)]
pub struct Config {
    header: [u8; 2],
    padding: [u8; 2],
    pub min_round_sec: u32,
    /// Also the id of the newest game.
    pub game_count: u64,
    pub dev_wallet: Address,
    /// The only key that may run a batch. `NO_ADDRESS` until one is named.
    pub fence_key: Address,
    reserved: [u8; 32],
}

// SAFETY: integers and bytes only.
unsafe impl State for Config {
    const DISCRIMINATOR: u8 = 1;
    const LEN: usize = size_of::<Self>();

    fn cast(data: &mut [u8]) -> *mut Self {
        data.as_mut_ptr().cast()
    }
}
