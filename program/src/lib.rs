//! Last-bidder-wins games. The rules are in docs/rules.md, the interface in docs/program.md.
#![no_std]

mod authority;
mod bidding;
mod context;
mod error;
mod events;
mod instructions;
mod math;
mod mint;
mod pda;
mod reserved;
mod state;
mod sysvars;
mod token;
mod transfer_fee;
mod vault;

use pinocchio::{error::ProgramError, AccountView, Address, ProgramResult};

pinocchio::program_entrypoint!(process, { instructions::MAX_ACCOUNTS });
// bnum links `alloc`, though nothing here allocates.
pinocchio::no_allocator!();

#[inline(always)]
fn process(program_id: &Address, accounts: &mut [AccountView], data: &[u8]) -> ProgramResult {
    instructions::dispatch(program_id, accounts, data)
        .map_err(|error| ProgramError::Custom(error as u32))
}

/// Pinocchio's handler logs the panic's location, which would put the builder's paths in the binary.
#[cfg(target_arch = "bpf")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    // SAFETY: the syscall takes no arguments and ends the program.
    unsafe { solana_define_syscall::definitions::abort() }
}

#[cfg(not(target_arch = "bpf"))]
pinocchio::nostd_panic_handler!();
