import type { Address } from '@solana/kit';
import { z } from 'zod';
import { addressBytes, fromBase58 } from '../base58.ts';
import type { Ledger, View } from '../ledger.ts';
import { invalidParams, RpcError } from '../rpc-error.ts';
import type { WireTransaction } from '../wire.ts';

/** The node that answers one call. */
export type Node = {
  ledger: Ledger;
  lagMs: number;
  /** Whether its ledger has a slot, to answer for transactions and search histories. */
  isIndexed(slot: number): boolean;
  logBytes: number;
  priorityFees: readonly number[];
  /** Hands an accepted transaction to the leader. */
  forward(transaction: WireTransaction, verifySignatures: boolean): void;
};

export type Method<Context = Node> = (context: Context, params: unknown[]) => unknown;

export const API_VERSION = '4.2.2';

type Parsed<Shapes extends readonly z.ZodType[]> = { -readonly [N in keyof Shapes]: z.output<Shapes[N]> };

/** Declares a method by the shapes of its positional parameters. */
export function method<const Shapes extends readonly z.ZodType[], Context = Node>(
  shapes: Shapes,
  answer: (context: Context, ...params: Parsed<Shapes>) => unknown,
): Method<Context> {
  return (context, params) => {
    const parsed = shapes.map((shape, n) => {
      const result = shape.safeParse(params[n] ?? undefined);
      if (result.success) return result.data;
      const [issue] = result.error.issues;
      const where = [`parameter ${n}`, ...(issue?.path ?? [])].join('.');
      throw invalidParams(
        issue?.code === 'custom' ? issue.message : `Invalid params: ${where}: ${issue?.message}`,
      );
    });
    return answer(context, ...(parsed as Parsed<Shapes>));
  };
}

function base58Of(size: number, decode: (text: string) => Buffer) {
  return z
    .string()
    .refine((text) => /^[1-9A-HJ-NP-Za-km-z]*$/.test(text), { error: 'Invalid param: Invalid', abort: true })
    .refine((text) => text.length <= size * 1.4 && decode(text).length === size, 'Invalid param: WrongSize');
}

export const addressParam = base58Of(32, addressBytes).transform((text) => text as Address);
export const blockhashParam = base58Of(32, fromBase58);
export const signatureParam = base58Of(64, fromBase58);
export const u64Param = z
  .union([z.int(), z.bigint(), z.string().regex(/^\d+$/)])
  .transform((value) => BigInt(value))
  .refine((value) => value >= 0n && value < 2n ** 64n, 'Invalid param: not a u64');
export const commitmentParam = z.enum(['processed', 'confirmed', 'finalized']);

export const listParam = <Item extends z.ZodType>(item: Item, max: number) =>
  z
    .array(z.unknown())
    .refine((items) => items.length <= max, `Too many inputs provided; max ${max}`)
    .pipe(z.array(item) as z.ZodType<z.output<Item>[], unknown[]>);

const viewShape = { commitment: commitmentParam.nullish(), minContextSlot: z.int().nullish() };
export type ViewConfig = z.infer<z.ZodObject<typeof viewShape>>;

/** The trailing options object, which may be left out. */
export const configParam = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.preprocess((value) => value ?? {}, z.object({ ...viewShape, ...shape }));

export function viewOf(node: Node, { commitment, minContextSlot }: ViewConfig): View {
  const view = node.ledger.view(commitment ?? 'finalized', node.lagMs);
  if (view.slot < (minContextSlot ?? 0)) {
    throw new RpcError(-32016, 'Minimum context slot has not been reached', { contextSlot: view.slot });
  }
  return view;
}

export const inContext = ({ slot }: View, value: unknown) => ({
  context: { apiVersion: API_VERSION, slot },
  value,
});
