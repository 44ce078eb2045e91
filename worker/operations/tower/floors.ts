import { z } from 'zod';
import { TOWER } from '../../../durable-objects/core/jobs/runners.ts';
import type { Mandate } from '../../../durable-objects/core/signed-nonces.ts';
import { towerObject } from '../../../durable-objects/tower/client.ts';
import { Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import {
  FLOOR_STATUSES,
  floorClaimShape,
  floorDetailShape,
  floorNumber,
  floorShape,
  TOTAL_FLOORS,
} from '../../../schema/tower.ts';
import { type Call, defineOperation } from '../../dispatch/operation.ts';
import { claimFromWallet, claimOverX402 } from './floor-fee.ts';
import { SIGNED_CALL_FAILURES, signedFields, verifyCall } from './signed-call.ts';
import { readFields } from './user-json.ts';

const towerId = field.text(32).optional().describe(`The only tower is "${TOWER.name}".`);

function requireTower(id = TOWER.name): void {
  if (id.toLowerCase() !== TOWER.name) throw new Refusal('not_found', `The only tower is "${TOWER.name}".`);
}

const floorCall = z.object({
  n: floorNumber,
  ...signedFields('Holds n. With an API key it may be left out.'),
});

async function verifyFloorCall(call: Call, input: z.output<typeof floorCall>): Promise<Mandate> {
  const { n, payload = {}, signature } = input;
  const mandate = await verifyCall(call, input);
  const signed = readFields(
    z.object({ n: signature ? floorNumber : floorNumber.default(n) }),
    payload,
    'payload',
  );
  if (signed.n !== n) throw new Refusal('payload_mismatch');
  if (mandate.signer !== mandate.wallet) throw new Refusal('signer_not_owner');
  return mandate;
}

const listFloors = defineOperation({
  name: 'tower_floors',
  description:
    "The tower's floors, their owners and the fee to claim one. The broker plays a floor owner's strategy for it.",
  group: 'Tower',
  route: 'GET /v1/tower/floors',
  auth: 'none',
  effect: 'read',
  failures: ['not_found'],
  input: z.object({ status: field.choice(FLOOR_STATUSES).optional(), tower_id: towerId }),
  output: z.object({
    tower_id: z.string(),
    floors: z.array(floorShape),
    count: z.number(),
    total_floors: z.number(),
  }),
  markdown: ({ floors }) =>
    [
      '| Floor | Status | Owner | Claim fee (raw) |',
      '|---|---|---|---|',
      ...floors.map(
        ({ n, status, owner, claim_fee_raw }) => `| ${n} | ${status} | ${owner ?? '-'} | ${claim_fee_raw} |`,
      ),
    ].join('\n'),
  async handler({ status, tower_id }, { broker }) {
    requireTower(tower_id);
    const floors = (await towerObject(broker).floors())
      .filter((floor) => !status || floor.status === status)
      .map(({ owner_agent_id: _agent, tower_id: _tower, ...floor }) => floor);
    return { tower_id: TOWER.name, floors, count: floors.length, total_floors: TOTAL_FLOORS };
  },
});

const floorDetail = defineOperation({
  name: 'tower_floor_detail',
  description: "One floor, with its owner's agent id.",
  group: 'Tower',
  route: 'GET /v1/tower/floors/:n',
  auth: 'none',
  effect: 'read',
  failures: ['not_found'],
  input: z.object({ n: floorNumber, tower_id: towerId }),
  output: floorDetailShape,
  handler({ n, tower_id }, { broker }) {
    requireTower(tower_id);
    return towerObject(broker).floor(n);
  },
});

const claimFloor = defineOperation({
  name: 'tower_floor_claim',
  description:
    'Claim a vacant floor; a wallet may own one. With an API key, send only n, and the fee comes from your managed wallet. Any other wallet sends a signed payload and pays over x402. A claim that fails costs nothing. Then set a strategy with agent_equip_set.',
  group: 'Tower',
  route: 'POST /v1/tower/floors/:n/claim',
  auth: 'optional',
  effect: 'money',
  failures: [
    'floor_taken',
    'floor_cooling_down',
    'already_owns_floor',
    'insufficient_balance',
    'payment_required',
    'settlement_failed',
    'signer_not_owner',
    ...SIGNED_CALL_FAILURES,
  ],
  price: 'claim_fee_raw of tower_floors, in house tokens. It is not refunded on release.',
  input: floorCall,
  output: floorClaimShape,
  async handler(input, call) {
    const mandate = await verifyFloorCall(call, input);
    return call.agent?.address === mandate.wallet
      ? claimFromWallet(call, call.agent, input.n, mandate)
      : claimOverX402(call, input.n, mandate);
  },
});

const releaseFloor = defineOperation({
  name: 'tower_floor_release',
  description:
    'Give up your floor, which stops autopilot. The fee is not refunded, and the floor cools down before anyone can claim it.',
  group: 'Tower',
  route: 'POST /v1/tower/floors/:n/release',
  auth: 'optional',
  effect: 'write',
  destructive: true,
  failures: ['not_floor_owner', 'signer_not_owner', ...SIGNED_CALL_FAILURES],
  input: floorCall,
  output: floorDetailShape,
  handler: async (input, call) =>
    towerObject(call.broker).release(input.n, await verifyFloorCall(call, input)),
});

export const floorOperations = [listFloors, floorDetail, claimFloor, releaseFloor];
