import { utf8 } from '../../schema/encoding.ts';

/** `render` as UTF-8, worked out once for each result. A cached list is the same object for many callers. */
export function serialiser<Context>(
  render: (result: object, context: Context) => unknown,
): (result: object, context: Context) => Uint8Array {
  const known = new WeakMap<object, Uint8Array>();
  return (result, context) => {
    const bytes = known.get(result) ?? utf8(JSON.stringify(render(result, context)));
    known.set(result, bytes);
    return bytes;
  };
}
