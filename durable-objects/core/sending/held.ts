/** A transaction of which no node can say whether it landed. Its job is held until one can, or the operator does. */

export type Ruling = 'landed' | 'dead';

/** `tx` is the signature that the operator found, where the subject is not one. */
export type Finding = { ruling: Ruling; tx?: string };

export class Held extends Error {
  override name = 'Held';
  /** What the operator has to look up: signatures, or the token account that a payment came from. */
  readonly subjects: string[];

  constructor(subjects: string[]) {
    super(`No node can say what became of ${subjects.join(', ')}`);
    this.subjects = subjects;
  }
}

/** The operator's rulings. Each is on one subject of one job, so none can carry over to what the job signs next. */
export class Rulings {
  readonly #kv: SyncKvStorage;

  constructor(storage: DurableObjectStorage) {
    this.#kv = storage.kv;
  }

  /** Only a subject that is not a signature needs its job named. */
  of(subject: string, jobId?: string): Finding | undefined {
    const ruled = this.#kv.get<Record<string, Finding>>(`rulings:${subject}`) ?? {};
    return jobId === undefined ? Object.values(ruled)[0] : ruled[jobId];
  }

  noteHeld(jobId: string, { subjects }: Held): void {
    this.#kv.put(`held:${jobId}`, subjects);
  }

  /** False unless the job is held for that subject, and has no ruling on it yet. */
  rule(jobId: string, subject: string, finding: Finding): boolean {
    const ruled = this.#kv.get<Record<string, Finding>>(`rulings:${subject}`) ?? {};
    if (jobId in ruled || !this.#kv.get<string[]>(`held:${jobId}`)?.includes(subject)) return false;
    this.#kv.put(`rulings:${subject}`, { ...ruled, [jobId]: finding });
    return true;
  }
}
