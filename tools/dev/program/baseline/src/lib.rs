//! Passes its data to a token program as one `TransferChecked`, and checks nothing.
#![no_std]

use pinocchio::{
    cpi::invoke,
    error::ProgramError,
    instruction::{InstructionAccount, InstructionView},
    AccountView, Address, ProgramResult,
};

pinocchio::program_entrypoint!(process, 5);

#[inline(always)]
fn process(_: &Address, accounts: &mut [AccountView], data: &[u8]) -> ProgramResult {
    let [from, mint, to, authority, token_program] = &*accounts else {
        return Err(ProgramError::NotEnoughAccountKeys);
    };
    let roles = [
        InstructionAccount::writable(from.address()),
        InstructionAccount::readonly(mint.address()),
        InstructionAccount::writable(to.address()),
        InstructionAccount::readonly_signer(authority.address()),
    ];
    let transfer = InstructionView {
        program_id: token_program.address(),
        accounts: &roles,
        data,
    };
    invoke(&transfer, &[from, mint, to, authority])
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    // SAFETY: the syscall takes no arguments and ends the program.
    unsafe { solana_define_syscall::definitions::abort() }
}
