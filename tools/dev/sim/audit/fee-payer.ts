/** The fee payer loses only network fees, rent that is still on loan, and rent given away, each within its budget. */
import { SOL } from '../journal.ts';
import type { Evidence, Finding } from './evidence.ts';

type Spending = { feeLamports: bigint; loanLamports: bigint; giftLamports: bigint };

const total = (amounts: bigint[]) => amounts.reduce((sum, lamports) => sum + lamports, 0n);

/** The token accounts whose rent the fee payer put up. It lends to managed wallets, and gives to any other. */
function rentPutUp({ agents, deployment, farmer, pauper, pilots, transactions }: Evidence) {
  const managed = new Set<string>([...agents.map(({ address }) => address), ...pilots, farmer, pauper]);
  const opened = transactions.flatMap((tx) => tx.opened).filter(({ payer }) => payer === deployment.feePayer);
  return {
    loans: opened.filter(({ owner }) => managed.has(owner)),
    gifts: opened.filter(({ owner }) => !managed.has(owner)),
  };
}

/** Every game has closed by now, so the rent of player accounts is back. So is that of a lent account that closed. */
export function spendingOf(evidence: Evidence): Spending {
  const { deployment, stillOpen, transactions } = evidence;
  const { loans, gifts } = rentPutUp(evidence);
  const own = transactions.filter(({ signers }) => signers[0] === deployment.feePayer);
  const repayments = own.flatMap(({ isBatch, transfers }) =>
    isBatch ? transfers.filter(({ to }) => to === deployment.feePayer) : [],
  );
  const lentByAccount = new Map(loans.map(({ address, lamports }) => [address, lamports]));
  return {
    feeLamports: total(own.map((tx) => tx.feeLamports)) - total(repayments.map(({ lamports }) => lamports)),
    loanLamports: total(
      [...lentByAccount].map(([address, lamports]) => (stillOpen.has(address) ? lamports : 0n)),
    ),
    giftLamports: total(gifts.map(({ lamports }) => lamports)),
  };
}

export function* checkFeePayer(evidence: Evidence): Generator<Finding> {
  const { closing, deployment, limits, opening, transactions } = evidence;
  const { feePayer } = deployment;
  const spending = spendingOf(evidence);
  const lostLamports = opening.of(feePayer, SOL) - closing.of(feePayer, SOL);
  const unexplained = lostLamports - total(Object.values(spending));
  if (unexplained > 0n)
    yield { message: `The fee payer lost ${unexplained} lamports that no budget explains.` };
  for (const budget of ['feeLamports', 'loanLamports', 'giftLamports'] as const) {
    if (spending[budget] > limits[budget])
      yield {
        message: `The fee payer spent ${spending[budget]} of ${budget}, over its budget of ${limits[budget]}.`,
      };
  }
  for (const [name, { length }] of Map.groupBy(
    rentPutUp(evidence).gifts,
    ({ owner, mint }) => `${owner} in ${mint}`,
  ))
    if (length > 1) yield { message: `The fee payer gave ${length} token accounts to ${name}.` };
  for (const { signature, signers, microLamports, feeLamports } of transactions) {
    // A priority fee is rounded up to a whole lamport, which can put its price a little over what was meant.
    const isOverCap = microLamports > limits.capMicroLamports + limits.capMicroLamports / 100n;
    if (signers[0] === feePayer && isOverCap)
      yield {
        message: `The fee payer paid ${feeLamports} lamports for ${signature}, at a price over the cap.`,
      };
  }
}
