import { fromBase64, toBase64, utf8 } from '../../../schema/encoding.ts';
import { Refusal } from '../../../schema/errors.ts';
import type { Settings } from '../../../schema/settings.ts';

type MasterSecrets = Pick<Settings, 'MASTER_SECRETS'>;

/** A sealed secret is `v1.<master secret's version>.<nonce>.<AES-GCM ciphertext>`, the last two in base64. */
const FORMAT = 'v1';

/** What every secret sealed under the newest master secret starts with. */
export function currentSealPrefix({ MASTER_SECRETS }: MasterSecrets): string {
  return `${FORMAT}.${MASTER_SECRETS[0]?.version}.`;
}

function masterKey({ MASTER_SECRETS }: MasterSecrets, sealed: string): Promise<CryptoKey> {
  const master = MASTER_SECRETS.find(({ version }) => sealed.startsWith(`${FORMAT}.${version}.`));
  if (!master) {
    throw new Refusal(
      'misconfigured',
      `MASTER_SECRETS lacks version ${sealed.split('.')[1]}, which sealed a stored secret.`,
    );
  }
  return crypto.subtle.importKey('raw', fromBase64(master.key), 'AES-GCM', false, ['encrypt', 'decrypt']);
}

/** `ownerId` is the id of the row that holds the secret. It is authenticated, so a secret opens in no other row. */
export async function seal(settings: MasterSecrets, ownerId: string, secret: Uint8Array): Promise<string> {
  const prefix = currentSealPrefix(settings);
  const iv = crypto.getRandomValues(new Uint8Array(12));
  const key = await masterKey(settings, prefix);
  const ciphertext = await crypto.subtle.encrypt(
    { name: 'AES-GCM', iv, additionalData: utf8(ownerId) },
    key,
    secret,
  );
  return `${prefix}${toBase64(iv)}.${toBase64(new Uint8Array(ciphertext))}`;
}

export async function unseal(settings: MasterSecrets, ownerId: string, sealed: string): Promise<Uint8Array> {
  const [, , iv = '', ciphertext = ''] = sealed.split('.');
  const cipher = { name: 'AES-GCM', iv: fromBase64(iv), additionalData: utf8(ownerId) };
  return new Uint8Array(
    await crypto.subtle.decrypt(cipher, await masterKey(settings, sealed), fromBase64(ciphertext)),
  );
}
