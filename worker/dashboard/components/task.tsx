import { useState } from 'preact/hooks';
import { messageOf } from '../data/api.ts';
import { ExplorerLink } from './explorer-link.tsx';

type Note = { text: string; tx?: string };
type Work = (report: (text: string) => void) => Promise<Note | undefined>;
type State = (Note & { kind: 'busy' | 'done' | 'failed' }) | undefined;

export type Task = { state: State; busy: boolean; finished: number; run(work: Work): void };

/** Something that a button starts: one at a time, with its progress and its outcome. */
export function useTask(): Task {
  const [state, setState] = useState<State>();
  const [finished, setFinished] = useState(0);
  const busy = state?.kind === 'busy';
  const report = (text: string) => setState({ kind: 'busy', text });

  async function run(work: Work): Promise<void> {
    if (busy) return;
    report('Working…');
    try {
      const note = await work(report);
      setState(note && { kind: 'done', ...note });
    } catch (error) {
      setState({ kind: 'failed', text: messageOf(error) });
    }
    setFinished((count) => count + 1);
  }

  return { state, busy, finished, run };
}

export function Outcome({ task: { state } }: { task: Task }) {
  return (
    <p class={`outcome ${state?.kind ?? 'unseen'}`} role="status">
      {state?.text} {state?.tx && <ExplorerLink kind="tx" id={state.tx} />}
    </p>
  );
}
