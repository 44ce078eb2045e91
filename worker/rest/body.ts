import { Refusal } from '../../schema/errors.ts';
import { MAX_BODY_BYTES, MAX_JSON_DEPTH } from '../../schema/limits.ts';

async function readBytes(request: Request): Promise<Uint8Array> {
  const declared = request.headers.get('content-length');
  if (Number(declared) > MAX_BODY_BYTES) throw new Refusal('body_too_large');
  // The runtime holds a body to its declared length, and reads it whole much faster than as a stream.
  if (declared !== null) return request.bytes();
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of request.body ?? []) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) throw new Refusal('body_too_large');
    chunks.push(chunk);
  }
  return new Blob(chunks).bytes();
}

/** UTF-8, or the UTF-16 that Windows tools write. JSON starts with an ASCII character, which shows which. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const encoding =
    first === 0xff || second === 0 ? 'utf-16le' : first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true, ignoreBOM: false }).decode(bytes);
  } catch {
    throw new Refusal('invalid_input', 'The body is not valid UTF-8. Save it as UTF-8.');
  }
}

function isDeeperThan(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((item) => isDeeperThan(item, depth - 1));
}

/** The body as JSON, whatever its content type says, or undefined if it is empty. `envelope` is extra depth. */
export async function readJson(request: Request, envelope = 0): Promise<unknown> {
  const text = decode(await readBytes(request)).trim();
  if (text === '') return undefined;
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    // The parser's own message quotes the body, which may hold a key.
    const [place = ''] = /at position \d+/.exec(String(error)) ?? [];
    throw new Refusal('invalid_input', `The body is not valid JSON ${place}`.trim().concat('.'));
  }
  if (isDeeperThan(value, MAX_JSON_DEPTH + envelope))
    throw new Refusal('invalid_input', `The body is nested more than ${MAX_JSON_DEPTH} deep.`);
  return value;
}

export async function readObject(request: Request): Promise<Record<string, unknown>> {
  const value = (await readJson(request)) ?? {};
  if (typeof value !== 'object' || Array.isArray(value))
    throw new Refusal('invalid_input', 'The body must be a JSON object.');
  return value as Record<string, unknown>;
}
