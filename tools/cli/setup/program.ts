import { setTimeout as sleep } from 'node:timers/promises';
import { type Address, fetchEncodedAccount, type TransactionSigner } from '@solana/kit';
import { getCreateAccountInstruction } from '@solana-program/system';
import { programDataAddress } from '../../../program/client/addresses.ts';
import type { Signers } from './keys.ts';
import {
  BUFFER_HEADER_BYTES,
  fetchDeployedProgram,
  LOADER,
  loaderInstructions,
  PROGRAM_BYTES,
  PROGRAM_DATA_HEADER_BYTES,
  withoutPadding,
} from './loader.ts';
import type { Operator } from './operator.ts';

type Loader = ReturnType<typeof loaderInstructions>;

const CHUNK_BYTES = 950;
const PARALLEL_WRITES = 16;
/** The loader refuses to extend a program by less. */
const MIN_EXTENSION_BYTES = 10_240;

async function createAccount(operator: Operator, newAccount: TransactionSigner, space: number) {
  const lamports = await operator.rent(space);
  return getCreateAccountInstruction({
    payer: operator.signer,
    newAccount,
    lamports,
    space,
    programAddress: LOADER,
  });
}

/** Writes only the chunks that an earlier, interrupted run did not. */
async function fillBuffer(
  operator: Operator,
  loader: Loader,
  buffer: TransactionSigner,
  code: Buffer,
): Promise<void> {
  const size = BUFFER_HEADER_BYTES + code.length;
  const account = await fetchEncodedAccount(operator.rpc, buffer.address);
  const isUsable = account.exists && account.data.length === size;
  const chunks = Math.ceil(code.length / CHUNK_BYTES);
  const rent = isUsable ? 0n : await operator.rent(size);
  await operator.begin(
    `Uploading the program (${code.length} bytes)`,
    rent + operator.feeLamports * BigInt(chunks),
  );
  if (!isUsable) {
    if (account.exists) await operator.send([loader.closeBuffer()]);
    await operator.send([await createAccount(operator, buffer, size), loader.initializeBuffer()]);
  }
  const written = isUsable ? account.data.subarray(BUFFER_HEADER_BYTES) : Buffer.alloc(code.length);
  const writes = Array.from({ length: chunks }, (_, n) => n * CHUNK_BYTES).flatMap((offset) => {
    const chunk = code.subarray(offset, offset + CHUNK_BYTES);
    return chunk.equals(written.subarray(offset, offset + CHUNK_BYTES)) ? [] : loader.write(offset, chunk);
  });
  while (writes.length > 0) {
    const results = await Promise.allSettled(
      writes.splice(0, PARALLEL_WRITES).map((write) => operator.send([write])),
    );
    const failure = results.find((result) => result.status === 'rejected');
    if (failure) throw failure.reason;
  }
}

/** A program can be neither called nor changed in the slot that last changed it. */
export async function untilProgramIsLive(operator: Operator, program: Address): Promise<void> {
  const deployed = await fetchDeployedProgram(operator.rpc, program);
  while (deployed && (await operator.rpc.getSlot().send()) <= deployed.slot) await sleep(50);
}

export async function deployProgram(operator: Operator, signers: Signers, code: Buffer, mayUpgrade: boolean) {
  const program = signers.program.address;
  const deployed = await fetchDeployedProgram(operator.rpc, program);
  if (deployed && withoutPadding(deployed.code).equals(withoutPadding(code))) return;
  if (deployed && !mayUpgrade) {
    throw new Error(`Program ${program} is not this release's build. Pass --upgrade to replace it.`);
  }
  if (deployed && deployed.authority !== operator.signer.address) {
    throw new Error(
      `Program ${program} cannot be upgraded: its authority is ${deployed.authority ?? 'no one'}.`,
    );
  }
  const loader = loaderInstructions({
    authority: operator.signer,
    buffer: signers.buffer.address,
    program,
    programData: await programDataAddress(program),
  });
  await fillBuffer(operator, loader, signers.buffer, code);

  if (!deployed) {
    // The loader hands back the buffer's rent first, and that pays for the program's.
    await operator.begin(`Deploying the program at ${program}`);
    await operator.send([
      await createAccount(operator, signers.program, PROGRAM_BYTES),
      loader.deploy(code.length),
    ]);
    return;
  }
  if (code.length > deployed.code.length) {
    const extra = Math.max(MIN_EXTENSION_BYTES, code.length - deployed.code.length);
    await operator.begin(
      'Making room for the larger program',
      await operator.rent(PROGRAM_DATA_HEADER_BYTES + extra),
    );
    await operator.send([loader.extend(extra)]);
  }
  await untilProgramIsLive(operator, program);
  await operator.begin(`Upgrading the program at ${program}`);
  await operator.send([loader.upgrade()]);
}
