// `npm run demo`: three agents play one short round over MCP.
import { integerFlag, parseFlags, UsageError, urlFlag } from '../../cli/flags.ts';
import { findOrStartBroker } from './broker.ts';
import { playRound } from './round.ts';

const USAGE = `npm run demo -- [options]

  --url URL     where to look for a running broker (http://127.0.0.1:8787)
  --round N     the length of the round in seconds (12)`;

async function main(args: string[]): Promise<void> {
  if (args.includes('--help')) return console.log(USAGE);
  const flags = parseFlags(args, {
    url: urlFlag.default('http://127.0.0.1:8787'),
    round: integerFlag(2, 3600).default(12),
  });
  const broker = await findOrStartBroker(new URL(flags.url).origin);
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.once(signal, () => broker.stop().finally(() => process.exit(130)));
  }
  try {
    await playRound(broker, flags.round);
  } finally {
    await broker.stop();
  }
}

try {
  await main(process.argv.slice(2));
} catch (error) {
  console.error(`\ndemo: ${error instanceof Error ? error.message : error}`);
  if (error instanceof UsageError) console.error(`\n${USAGE}`);
  process.exitCode = 1;
}
