import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ROOT } from '../../tools/cli/package-files.ts';

export const CLI = join(ROOT, 'tools', 'cli', 'main.ts');

/** Starts `lastbid` from the source. If it is still running when the test ends, it is stopped. */
export function startCli(args: string[], env: Record<string, string> = {}) {
  const child = spawn(process.execPath, [CLI, ...args], { env: { ...process.env, ...env } });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output += chunk;
    });
  }
  const ended = once(child, 'close').then(([code]) => ({ code: code as number | null, output }));
  onTestFinished(async () => {
    child.kill();
    await ended;
  });
  return { child, ended, output: () => output };
}

/** Resolves with the exit code, and stdout and stderr as one text. */
export const runCli = (...args: string[]) => startCli(args).ended;
