import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import {
  createKeyPairSignerFromBytes,
  getBase58Decoder,
  getBase58Encoder,
  type KeyPairSigner,
} from '@solana/kit';
import { z } from 'zod';
import { readPrivateJson, writePrivateJson } from './private-file.ts';

/** The first five stay with the operator. Only the last four go to the broker. */
const ROLES = [
  'authority',
  'program',
  'buffer',
  'mint',
  'dev',
  'feePayer',
  'relay',
  'faucet',
  'receipt',
] as const;
type Role = (typeof ROLES)[number];

const keysShape = z.object({
  version: z.literal(1, 'this release reads version 1'),
  audience: z.string().min(1),
  masterSecrets: z.string().regex(/^\d+:[\w+/]{43}=(,\d+:[\w+/]{43}=)*$/, 'not a list of version:secret'),
  adminKey: z.string().min(1),
  secretKeys: z.record(z.enum(ROLES), z.string().regex(/^[1-9A-HJ-NP-Za-km-z]{80,90}$/, 'not a secret key')),
});

export type Keys = z.infer<typeof keysShape>;
export type Signers = Record<Role, KeyPairSigner>;

/** Solana's form: the 32-byte seed, then the public key, in base 58. */
function newSecretKey(): string {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519', {
    privateKeyEncoding: { type: 'pkcs8', format: 'der' },
    publicKeyEncoding: { type: 'spki', format: 'der' },
  });
  return getBase58Decoder().decode(Buffer.concat([privateKey.subarray(-32), publicKey.subarray(-32)]));
}

const newMasterSecret = (version: number) => `${version}:${randomBytes(32).toString('base64')}`;

/** Makes the keys if the file is not there. They are on disk before any of them is used or funded. */
export async function loadKeys(path: string): Promise<Keys> {
  if (!existsSync(path)) {
    await writePrivateJson(path, {
      version: 1,
      audience: `lastbid-${randomBytes(8).toString('hex')}`,
      masterSecrets: newMasterSecret(1),
      adminKey: randomBytes(24).toString('hex'),
      secretKeys: Object.fromEntries(ROLES.map((role) => [role, newSecretKey()])),
    });
  }
  return readPrivateJson(path, keysShape);
}

export async function signersOf({ secretKeys }: Keys): Promise<Signers> {
  const signers = ROLES.map(async (role) => [
    role,
    await createKeyPairSignerFromBytes(getBase58Encoder().encode(secretKeys[role])),
  ]);
  return Object.fromEntries(await Promise.all(signers));
}

/** Puts a new master secret first. The older ones stay, to open the wallets that they sealed. */
export async function rotateMasterSecret(path: string, keys: Keys): Promise<Keys> {
  const version = 1 + Math.max(...keys.masterSecrets.split(',').map((secret) => Number.parseInt(secret, 10)));
  const rotated = { ...keys, masterSecrets: `${newMasterSecret(version)},${keys.masterSecrets}` };
  await writePrivateJson(path, rotated);
  return rotated;
}
