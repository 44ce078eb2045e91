//! Addresses from which nobody could spend a share. program/client/reserved.ts lists the same.

use crate::token::{ASSOCIATED_TOKEN_PROGRAM, MEMO_PROGRAM, TOKEN_2022_PROGRAM, TOKEN_PROGRAM};
use pinocchio::{address::address_eq, Address};

const fn key(text: &str) -> Address {
    Address::from_str_const(text)
}

static RESERVED: [Address; 35] = [
    key("11111111111111111111111111111111"),
    key("AddressLookupTab1e1111111111111111111111111"),
    key("BPFLoader1111111111111111111111111111111111"),
    key("BPFLoader2111111111111111111111111111111111"),
    key("BPFLoaderUpgradeab1e11111111111111111111111"),
    key("ComputeBudget111111111111111111111111111111"),
    key("Config1111111111111111111111111111111111111"),
    key("Ed25519SigVerify111111111111111111111111111"),
    key("Feature111111111111111111111111111111111111"),
    key("KeccakSecp256k11111111111111111111111111111"),
    key("LoaderV411111111111111111111111111111111111"),
    key("NativeLoader1111111111111111111111111111111"),
    key("Secp256r1SigVerify1111111111111111111111111"),
    key("Stake11111111111111111111111111111111111111"),
    key("StakeConfig11111111111111111111111111111111"),
    key("Vote111111111111111111111111111111111111111"),
    key("ZkE1Gama1Proof11111111111111111111111111111"),
    key("ZkTokenProof1111111111111111111111111111111"),
    key("Sysvar1111111111111111111111111111111111111"),
    key("Sysvar1nstructions1111111111111111111111111"),
    key("SysvarC1ock11111111111111111111111111111111"),
    key("SysvarEpochRewards1111111111111111111111111"),
    key("SysvarEpochSchedu1e111111111111111111111111"),
    key("SysvarFees111111111111111111111111111111111"),
    key("SysvarLastRestartS1ot1111111111111111111111"),
    key("SysvarRecentB1ockHashes11111111111111111111"),
    key("SysvarRent111111111111111111111111111111111"),
    key("SysvarRewards111111111111111111111111111111"),
    key("SysvarS1otHashes111111111111111111111111111"),
    key("SysvarS1otHistory11111111111111111111111111"),
    key("SysvarStakeHistory1111111111111111111111111"),
    ASSOCIATED_TOKEN_PROGRAM,
    MEMO_PROGRAM,
    TOKEN_PROGRAM,
    TOKEN_2022_PROGRAM,
];

/// Whether the address is a sysvar, a built-in program or a token program.
#[inline(never)]
pub fn is_reserved(address: &Address) -> bool {
    RESERVED.iter().any(|it| address_eq(it, address))
}
