import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { toFacilitatorEvmSigner } from '@x402/evm';
import solc from 'solc';
import { createTestClient, http, publicActions, walletActions } from 'viem';
import { generatePrivateKey, privateKeyToAccount } from 'viem/accounts';
import { base } from 'viem/chains';

const BASE_USDC = '0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913';

export const evmAccount = () => privateKeyToAccount(generatePrivateKey());

function compile() {
  const sources = { 'usdc.sol': { content: readFileSync(new URL('usdc.sol', import.meta.url), 'utf8') } };
  const settings = {
    viaIR: true,
    optimizer: { enabled: true },
    evmVersion: 'cancun',
    outputSelection: { '*': { '*': ['abi', 'evm.deployedBytecode.object'] } },
  };
  return JSON.parse(solc.compile(JSON.stringify({ language: 'Solidity', sources, settings }))).contracts[
    'usdc.sol'
  ].Usdc;
}

/** Anvil with Base's chain id, and a token at the address of Base's USDC. */
export async function startEvmNode() {
  const node = spawn('anvil', ['--host', '127.0.0.1', '--port', '0', '--chain-id', String(base.id)], {
    detached: true,
  });
  const address = await new Promise((resolve, reject) => {
    node.on('error', reject);
    node.stdout.on(
      'data',
      (text) => /Listening on (\S+)/.test(text) && resolve(/Listening on (\S+)/.exec(text)[1]),
    );
  });
  const account = evmAccount();
  const client = createTestClient({
    mode: 'anvil',
    account,
    chain: base,
    transport: http(`http://${address}`),
    pollingInterval: 50,
  })
    .extend(publicActions)
    .extend(walletActions);
  const { abi, evm } = compile();
  await client.setBalance({ address: account.address, value: 10n ** 20n });
  await client.setCode({ address: BASE_USDC, bytecode: `0x${evm.deployedBytecode.object}` });
  const token = { address: BASE_USDC, abi };
  return {
    facilitatorSigner: toFacilitatorEvmSigner({ ...client, address: account.address }),
    mint: async (to, value) =>
      client.waitForTransactionReceipt({
        hash: await client.writeContract({ ...token, functionName: 'mint', args: [to, value] }),
      }),
    balanceOf: (owner) => client.readContract({ ...token, functionName: 'balanceOf', args: [owner] }),
    // The command is a wrapper, so its whole group goes.
    stop: () => process.kill(-node.pid),
  };
}
