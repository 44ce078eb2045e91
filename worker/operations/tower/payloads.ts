/** What the payloads of the config and operator calls hold. Read only after the signature has been checked. */
import type { Address } from '@solana/kit';
import { z } from 'zod';
import type { OperatorChange } from '../../../durable-objects/pilot/client.ts';
import { Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import { STRATEGIES, type StrategyConfig, tuningShape } from '../../../schema/tower.ts';
import {
  isJsonObject,
  isSmall,
  type JsonObject,
  readFields,
  TOO_LARGE,
  untouchedObject,
} from './user-json.ts';

const equipFields = z.object({
  expected_version: field.integer(0, Number.MAX_SAFE_INTEGER),
  config: untouchedObject,
});

/** Strict, because a misspelt cap would otherwise be no cap. */
const configFields = z
  .strictObject({
    strategy: field.choice(STRATEGIES),
    max_bid_raw: field.amount.optional(),
    cooldown_sec: field.integer(0, 30 * 86_400).default(10),
    aggression_bps: field.integer(0, 10_000).default(0),
    custom: untouchedObject.refine(isSmall, TOO_LARGE).optional(),
  })
  .refine(({ strategy, max_bid_raw }) => strategy === 'idle' || max_bid_raw !== undefined, {
    path: ['max_bid_raw'],
    error: 'is required: the most that autopilot may bid, in raw units',
  });

/** An address, or an entry as agent_operators_list returns it. */
const operator = z.preprocess((value) => (isJsonObject(value) ? value.wallet : value), field.address);

const operatorFields = z.object({
  op: field.choice(['add', 'remove', 'set']),
  operator: operator.optional(),
  operators: z.array(operator, 'must be a list of addresses').optional(),
});

export function readConfigChange(payload: JsonObject): { expectedVersion: number; config: StrategyConfig } {
  const { expected_version: expectedVersion, config } = readFields(equipFields, payload, 'payload');
  const {
    strategy,
    max_bid_raw = 0n,
    custom = {},
    ...rest
  } = readFields(configFields, config, 'payload.config');
  readFields(tuningShape, custom, 'payload.config.custom');
  return { expectedVersion, config: { strategy, max_bid_raw: String(max_bid_raw), ...rest, custom } };
}

export function readOperatorChange(payload: JsonObject, owner: Address): OperatorChange {
  const { op, operator: one, operators: many } = readFields(operatorFields, payload, 'payload');
  const details = { field: 'payload.operator' };
  const wallets = one ? [one] : many;
  if (!wallets || (one && many))
    throw new Refusal('invalid_input', 'payload needs either operator or operators.', details);
  if (wallets.includes(owner))
    throw new Refusal(
      'invalid_input',
      'The owner is not an operator, and cannot be added or removed.',
      details,
    );
  return { op, wallets };
}
