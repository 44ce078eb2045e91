import { VERSION } from '../../schema/settings.ts';
import { UsageError } from './flags.ts';

type Command = { usage: string; run(args: string[]): Promise<void> };

// Loaded on demand: the bridge should not wait for workerd and LiteSVM.
const COMMANDS = new Map<string, () => Promise<Command>>([
  ['dev', () => import('./launcher/command.ts')],
  ['mcp', () => import('./bridge/command.ts')],
  ['setup', () => import('./setup/command.ts')],
  ['doctor', () => import('./doctor/command.ts')],
]);

const USAGE = `lastbid <command> [options]

  dev      run a broker and a local chain
  mcp      connect an MCP client that speaks stdio to a broker
  setup    deploy the program and make a broker's keys and accounts
  doctor   check a running broker

\`lastbid <command> --help\` lists a command's options.`;

const isHelp = (arg: string) => arg === '--help' || arg === '-h';

function describe(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const cause = error.cause instanceof Error ? describe(error.cause) : '';
  return error.message.includes(cause) ? error.message : `${error.message}\n  because: ${cause}`;
}

async function main([name = '--help', ...args]: string[]): Promise<void> {
  if (name === '--version') return console.log(VERSION);
  if (name === 'help' || isHelp(name)) return console.log(USAGE);
  const command = await COMMANDS.get(name)?.();
  if (!command) throw new UsageError(`Unknown command "${name}".\n\nUsage: ${USAGE}`);
  if (args.some(isHelp)) return console.log(command.usage);
  await command.run(args).catch((error) => {
    throw error instanceof UsageError ? new UsageError(`${error.message}\n\nUsage: ${command.usage}`) : error;
  });
}

await main(process.argv.slice(2)).catch((error) => {
  console.error(`lastbid: ${describe(error)}`);
  process.exitCode = error instanceof UsageError ? 2 : 1;
});
