// Runs before start, test and demo. It is plain JavaScript because it must work on the system's Node 20;
// the install brings Node 24, which the script that follows then finds on its PATH.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

/** @type {(path: string) => ReturnType<typeof JSON.parse>} */
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const { packages } = readJson('package-lock.json');
const wanted = Object.keys({ ...packages[''].dependencies, ...packages[''].devDependencies });

/** @type {(name: string) => boolean} */
function isInstalled(name) {
  const directory = `node_modules/${name}`;
  const manifest = `${directory}/package.json`;
  return existsSync(manifest) && readJson(manifest).version === packages[directory].version;
}

if (!existsSync('node_modules/.bin/node') || !wanted.every(isInstalled)) {
  console.error('Installing packages...');
  const command = existsSync('node_modules') ? 'npm install' : 'npm ci';
  const { status } = spawnSync(`${command} --include=dev --no-audit --no-fund --loglevel=error`, {
    shell: true,
    stdio: ['ignore', process.stderr, process.stderr],
  });
  process.exitCode = status ?? 1;
}
