import { join } from 'node:path';
import { type Json, ok } from '../../harness/rest.ts';
import type { Checkout } from '../checkout.ts';
import { readJson } from '../releases.ts';
import { callerOf } from './caller.ts';
import { readCommands } from './read-commands.ts';
import { readExchanges } from './read-exchanges.ts';
import { readInputs } from './read-inputs.ts';
import { readMcp } from './read-mcp.ts';
import { newInbox, readMessages } from './read-messages.ts';
import { readProgram } from './read-program.ts';
import { readRoutes } from './read-routes.ts';
import { readSettings } from './read-settings.ts';
import type { Snapshot } from './snapshot.ts';

async function readBroker(checkout: Checkout) {
  const { startSystem } = await checkout.load('system');
  const inbox = newInbox();
  const system = callerOf(
    await startSystem({
      cronMs: 0,
      localWebhooks: true,
      outbound: inbox.outbound,
      vars: { RATE_LIMITS: 'off' },
    }),
  );
  const { url, stop } = system;
  try {
    const rest = await readRoutes(checkout, await ok(system.get('/openapi.json')));
    return {
      ...rest,
      ...(await readMcp(url, rest.routes)),
      exchanges: await readExchanges(url),
      messages: await readMessages(system, inbox),
      inputs: await readInputs(checkout, system),
    };
  } finally {
    await stop();
  }
}

async function readReasons(checkout: Checkout): Promise<Snapshot['reasons']> {
  const { REASONS } = await checkout.load('errors');
  return Object.fromEntries(
    Object.entries<Json>(REASONS).map(([name, { status, retriable = false, code }]) => [
      name,
      { status, retriable, code },
    ]),
  );
}

async function readPackage(checkout: Checkout): Promise<Snapshot['package']> {
  const manifest = readJson(join(checkout.root, 'package.json'));
  const methodsOf = (value: Json) =>
    Object.getOwnPropertyNames(value.prototype ?? {}).filter((name) => name !== 'constructor');
  const exports = Object.entries(await checkout.load('client')).flatMap(([name, value]) => [
    name,
    ...methodsOf(value).map((method) => `${name}.${method}`),
  ]);
  return { bins: Object.keys(manifest.bin), entries: Object.keys(manifest.exports), exports };
}

/** Reads a checkout's interface. It goes through JSON, so today's snapshot has the same form as a stored one. */
export async function takeSnapshot(checkout: Checkout): Promise<Snapshot> {
  const [broker, commands] = await Promise.all([readBroker(checkout), readCommands(checkout)]);
  const snapshot: Snapshot = {
    ...broker,
    reasons: await readReasons(checkout),
    settings: await readSettings(checkout),
    commands,
    package: await readPackage(checkout),
    program: readProgram(readJson(checkout.path('idl'))),
  };
  return JSON.parse(JSON.stringify(snapshot));
}
