/** A transaction of which no node can say whether it landed. Its job is held until one can, or the operator does. */

export type Ruling = 'landed' | 'dead';

export class Held extends Error {
  override name = 'Held';
  /** What the operator has to look up: signatures, or the token account that a payment came from. */
  readonly subjects: string[];

  /** What a ruling is filed under. It must name this transaction and no other. */
  readonly keys: string[];

  constructor(subjects: string[], keys = subjects) {
    super(`No node can say what became of ${subjects.join(', ')}`);
    this.subjects = subjects;
    this.keys = keys;
  }
}

/** The operator's rulings, by what they are about. */
export class Rulings {
  readonly #kv: SyncKvStorage;

  constructor(storage: DurableObjectStorage) {
    this.#kv = storage.kv;
  }

  of(key: string): Ruling | undefined {
    return this.#kv.get<Ruling>(`ruling:${key}`);
  }

  /** Remembers what the job is held for, since a ruling names only the job. */
  noteHeld(jobId: string, { keys }: Held): void {
    this.#kv.put(`held:${jobId}`, keys);
  }

  /** Says whether the job was held. */
  rule(jobId: string, ruling: Ruling): boolean {
    const keys = this.#kv.get<string[]>(`held:${jobId}`) ?? [];
    for (const key of keys) this.#kv.put(`ruling:${key}`, ruling);
    return this.#kv.delete(`held:${jobId}`);
  }
}
