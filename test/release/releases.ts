import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The files of one frozen release. */
export function releaseOf(version: string) {
  const directory = join(import.meta.dirname, version);
  return {
    version,
    directory,
    interfaceFile: join(directory, 'interface.json'),
    clientProgramFile: join(directory, 'client-program.ts'),
    stateFile: join(directory, 'state.tar.gz'),
    sceneFile: join(directory, 'scene.json'),
    programFile: join(directory, 'lastbid.so'),
  };
}

export const RELEASES = readdirSync(import.meta.dirname)
  .filter((name) => /^\d+\.\d+\.\d+/.test(name))
  .map(releaseOf);

export const readJson = (file: string) => JSON.parse(readFileSync(file, 'utf8'));
