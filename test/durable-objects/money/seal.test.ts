import { expect, test } from 'vitest';
import { seal, unseal } from '../../../durable-objects/money/custody/seal.ts';
import { times } from '../../harness/games.ts';

const settings = { MASTER_SECRETS: [{ version: 1, key: Buffer.alloc(32, 7).toString('base64') }] };
const secret = new TextEncoder().encode('the key of a wallet');

// Two AES-GCM ciphertexts with one key and nonce give each other's text away.
test('each seal has a nonce of its own, even of one secret for one row', async () => {
  const seals = await times(50, () => seal(settings, 'row', secret));
  const nonces = seals.map((sealed) => sealed.split('.')[2]);
  expect(new Set(nonces).size).toBe(50);
  expect(Buffer.from(nonces[0], 'base64')).toHaveLength(12);
  for (const sealed of seals) expect(await unseal(settings, 'row', sealed)).toEqual(secret);
});

test('a secret that is copied to another row does not open', async () => {
  const sealed = await seal(settings, 'row', secret);
  await expect(unseal(settings, 'another row', sealed)).rejects.toMatchObject({ name: 'OperationError' });
});
