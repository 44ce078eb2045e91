/** Today's code still offers all that each release offered. */
import { beforeAll, describe, expect, test } from 'vitest';
import { TODAY } from './checkout.ts';
import { breaksBetween } from './interface/compare.ts';
import type { Snapshot } from './interface/snapshot.ts';
import { takeSnapshot } from './interface/take-snapshot.ts';
import { typeCheck } from './interface/type-check.ts';
import { RELEASES, readJson } from './releases.ts';

let today: Snapshot;
beforeAll(async () => {
  today = await takeSnapshot(TODAY);
});

describe.each(RELEASES)('release $version', ({ interfaceFile, clientProgramFile }) => {
  test('nothing in its interface is gone, takes less, returns another type or has become required', () => {
    expect(breaksBetween(readJson(interfaceFile), today)).toEqual([]);
  });

  test('a program written against its typed client still compiles', () => {
    expect(typeCheck(clientProgramFile, TODAY)).toEqual({ status: 0, errors: '' });
  });
});
