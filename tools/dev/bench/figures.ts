export type Figure = { measure: string; value: number; unit: string; detail: string } & (
  | { atMost: number }
  | { atLeast: number }
);

export async function timeMs(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? Number.NaN;
}

/** The median time of each piece of work. They take turns, so that a change in the machine's speed hits all alike. */
export async function mediansMs(
  rounds: number,
  works: readonly (() => Promise<unknown>)[],
): Promise<number[]> {
  const samples = works.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, work] of works.entries()) samples[index]?.push(await timeMs(work));
  }
  return samples.map(median);
}

export function isMet(figure: Figure): boolean {
  return 'atMost' in figure ? figure.value <= figure.atMost : figure.value >= figure.atLeast;
}

export function rowOf(figure: Figure): string {
  const { measure, value, unit, detail } = figure;
  const target = 'atMost' in figure ? `≤ ${figure.atMost}` : `≥ ${figure.atLeast}`;
  return `| ${measure} | ${Number(value.toFixed(2))}${unit} | ${target}${isMet(figure) ? '' : ' (missed)'} | ${detail} |`;
}
