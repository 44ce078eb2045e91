import { type ChildProcess, spawn } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import { basename } from 'node:path';

/** The shell's read fails when our end of the pipe closes, which is so however this process dies. */
function guard(workerd: ChildProcess): void {
  const script = 'read -r _ || kill -KILL "$0" 2>/dev/null';
  const shell = spawn('sh', ['-c', script, String(workerd.pid)], { stdio: ['pipe', 'ignore', 'ignore'] });
  workerd.once('exit', () => shell.kill());
}

let isWatching = false;

/**
 * Miniflare stops workerd on an orderly exit only. After SIGKILL it would live on, holding the port and the
 * state. Miniflare does not give out the child, so it is caught as Node spawns it.
 */
export function endWorkerdWithThisProcess(): void {
  if (isWatching) return;
  isWatching = true;
  subscribe('child_process', (message) => {
    const child = (message as { process: ChildProcess }).process;
    child.once('spawn', () => basename(child.spawnfile) === 'workerd' && guard(child));
  });
}
