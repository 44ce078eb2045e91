import { defineConfig } from 'vitest/config';

// These need solana-test-validator on PATH, so only `npm run test:validator` runs them.
const VALIDATOR_TESTS = 'test/validator/**/*.test.ts';

export default defineConfig(({ mode }) => ({
  test: {
    include: [mode === 'validator' ? VALIDATOR_TESTS : 'test/**/*.test.ts'],
    exclude: mode === 'validator' ? [] : [VALIDATOR_TESTS],
    globalSetup: 'test/harness/build-directory.ts',
    // Most files start a chain and a workerd of their own.
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 180_000,
  },
}));
