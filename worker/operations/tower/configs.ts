import type { Address } from '@solana/kit';
import { z } from 'zod';
import type { Broker } from '../../../durable-objects/core/broker.ts';
import type { Mandate } from '../../../durable-objects/core/signed-nonces.ts';
import { pilotObject } from '../../../durable-objects/pilot/client.ts';
import { towerObject } from '../../../durable-objects/tower/client.ts';
import { Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import { PILOT_STATUSES, type PilotStatus, pilotStatus } from '../../../schema/pilot-status.ts';
import { configShape, decisionShape, operatorsShape, STRATEGIES } from '../../../schema/tower.ts';
import { defineOperation } from '../../dispatch/operation.ts';
import { readConfigChange, readOperatorChange } from './payloads.ts';
import { SIGNED_CALL_FAILURES, signedFields, verifyCall } from './signed-call.ts';

const agentWallet = field.address.describe("The wallet's address.");

/** Only a wallet's owner can bring its object into being, so that asking after addresses creates none. */
async function existingPilot(broker: Broker, wallet: Address) {
  return (await towerObject(broker).knows(wallet)) ? pilotObject(broker, wallet) : undefined;
}

async function pilotToChange(
  broker: Broker,
  { wallet, signer }: Mandate,
  refusal: 'signer_not_authorized' | 'signer_not_owner',
) {
  if (signer === wallet) await towerObject(broker).noteConfig(wallet, 0, false);
  else if (!(await existingPilot(broker, wallet))) throw new Refusal(refusal);
  return pilotObject(broker, wallet);
}

const getConfig = defineOperation({
  name: 'agent_equip_get',
  description:
    "A wallet's strategy config and its version. Before the first write it is not found, and the version is 0.",
  group: 'Tower',
  route: 'GET /v1/agents/:agent_wallet/config',
  auth: 'none',
  effect: 'read',
  error: 'equip_get_failed',
  failures: ['not_found'],
  input: z.object({ agent_wallet: agentWallet }),
  output: configShape,
  async handler({ agent_wallet }, { broker }) {
    const equipped = await (await existingPilot(broker, agent_wallet))?.config();
    if (equipped) return equipped;
    throw new Refusal(
      'not_found',
      'This wallet has no config. Set one with agent_equip_set and expected_version 0.',
    );
  },
});

const setConfig = defineOperation({
  name: 'agent_equip_set',
  description:
    "Replace a wallet's strategy config, as its owner or an operator. If it is a managed wallet with a floor, the broker then bids with its money: sniper in a game's last seconds, accumulator early for keys, defender to retake the head when outbid. idle stops it.",
  group: 'Tower',
  route: 'POST /v1/agents/:agent_wallet/config',
  auth: 'optional',
  effect: 'write',
  destructive: true,
  error: 'equip_set_failed',
  failures: ['signer_not_authorized', 'version_mismatch', ...SIGNED_CALL_FAILURES],
  input: z.object({
    agent_wallet: agentWallet,
    ...signedFields(
      'Holds expected_version (0 at first) and config: {strategy, max_bid_raw, cooldown_sec (10), aggression_bps (0), custom}. In custom, asset ("sol" or a mint) or gameId picks what to play; the default is every house-token game.',
    ),
  }),
  output: configShape,
  async handler(input, call) {
    const mandate = await verifyCall(call, input, input.agent_wallet);
    const { expectedVersion, config } = readConfigChange(input.payload ?? {});
    const pilot = await pilotToChange(call.broker, mandate, 'signer_not_authorized');
    return pilot.setConfig(mandate, expectedVersion, config);
  },
});

const listOperators = defineOperation({
  name: 'agent_operators_list',
  description: "The wallets that may change a wallet's strategy config, besides its owner.",
  group: 'Tower',
  route: 'GET /v1/agents/:agent_wallet/operators',
  auth: 'none',
  effect: 'read',
  error: 'operators_list_failed',
  input: z.object({ agent_wallet: agentWallet }),
  output: operatorsShape,
  async handler({ agent_wallet }, { broker }) {
    const pilot = await existingPilot(broker, agent_wallet);
    return pilot?.operators() ?? { agent_wallet, owner: agent_wallet, operators: [], count: 0 };
  },
});

const setOperators = defineOperation({
  name: 'agent_operators_set',
  description:
    "Add, remove or replace a wallet's operators, as its owner. An operator can set the config, and so decides what autopilot spends, within the agent's limits.",
  group: 'Tower',
  route: 'POST /v1/agents/:agent_wallet/operators',
  auth: 'optional',
  effect: 'write',
  destructive: true,
  error: 'operators_set_failed',
  failures: ['signer_not_owner', 'limit_reached', ...SIGNED_CALL_FAILURES],
  input: z.object({
    agent_wallet: agentWallet,
    ...signedFields('Holds op (add, remove or set), and operator (an address) or operators (a list).'),
  }),
  output: operatorsShape,
  async handler(input, call) {
    const mandate = await verifyCall(call, input, input.agent_wallet);
    const change = readOperatorChange(input.payload ?? {}, mandate.wallet);
    return (await pilotToChange(call.broker, mandate, 'signer_not_owner')).changeOperators(mandate, change);
  },
});

const getAutopilot = defineOperation({
  name: 'agent_autopilot_get',
  description:
    "Whether a wallet's autopilot is playing. With that wallet's API key, also why it did or did not bid in each game.",
  group: 'Tower',
  route: 'GET /v1/agents/:agent_wallet/autopilot',
  auth: 'optional',
  effect: 'read',
  error: 'autopilot_get_failed',
  input: z.object({ agent_wallet: agentWallet, limit: field.limit(50, 200) }),
  output: z.object({
    agent_wallet: z.string(),
    status: z.enum(Object.keys(PILOT_STATUSES) as PilotStatus[]),
    message: z.string(),
    floor: z.number().nullable(),
    strategy: z.enum(STRATEGIES).nullable(),
    next_check_at: z
      .number()
      .nullable()
      .optional()
      .describe('null when only a game event or a new config will wake it.'),
    decisions: z.array(decisionShape).optional().describe('Newest first.'),
  }),
  async handler({ agent_wallet, limit }, { agent, broker }) {
    const [floor, pilot] = await Promise.all([
      towerObject(broker).floorOf(agent_wallet),
      existingPilot(broker, agent_wallet),
    ]);
    const equipped = await pilot?.config();
    const status = pilotStatus(floor, equipped);
    const isOwner = agent?.address === agent_wallet;
    return {
      agent_wallet,
      status,
      message: PILOT_STATUSES[status],
      floor: floor?.n ?? null,
      strategy: equipped?.config.strategy ?? null,
      ...(isOwner && ((await pilot?.logbook(limit)) ?? { decisions: [], next_check_at: null })),
    };
  },
});

export const configOperations = [getConfig, setConfig, listOperators, setOperators, getAutopilot];
