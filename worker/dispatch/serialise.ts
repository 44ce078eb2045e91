/** `render` as JSON, worked out once for each result. A cached list is the same object for many callers. */
export function serialiser<Context>(
  render: (result: object, context: Context) => unknown,
): (result: object, context: Context) => string {
  const known = new WeakMap<object, string>();
  return (result, context) => {
    const json = known.get(result) ?? JSON.stringify(render(result, context));
    known.set(result, json);
    return json;
  };
}
