/**
 * The seed for randomness that decides what a test covers. Every run uses the test's usual seed, so that a failure
 * repeats. `TEST_SEED=5 npm test` tries other cases.
 */
export function seedOr(usual: number): number {
  const { TEST_SEED } = process.env;
  if (!TEST_SEED) return usual;
  if (!/^\d{1,9}$/.test(TEST_SEED))
    throw new Error(`TEST_SEED must be a whole number of at most nine digits, not "${TEST_SEED}".`);
  return Number(TEST_SEED);
}
