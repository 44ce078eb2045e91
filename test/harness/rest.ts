/** Tests assert on what really came back, so a body is whatever JSON.parse gives. */
export type Json = ReturnType<typeof JSON.parse>;

export type RestReply = { status: number; headers: Headers; body: Json; text: string };

export type RestOptions = {
  /** An API key, sent as a bearer token. */
  key?: string;
  idempotencyKey?: string;
  headers?: Record<string, string>;
  signal?: AbortSignal;
};

export type Rest = ReturnType<typeof restCaller>;

/** Never throws on a status. A string body is sent as it is, anything else as JSON with bigints as strings. */
export function restCaller(baseUrl: () => string, defaults: RestOptions = {}) {
  async function request(
    method: string,
    path: string,
    body?: unknown,
    options: RestOptions = {},
  ): Promise<RestReply> {
    const { key, idempotencyKey, signal } = { ...defaults, ...options };
    const headers = new Headers();
    if (body !== undefined) headers.set('content-type', 'application/json');
    if (key) headers.set('authorization', `Bearer ${key}`);
    if (idempotencyKey) headers.set('idempotency-key', idempotencyKey);
    for (const [name, value] of Object.entries({ ...defaults.headers, ...options.headers }))
      headers.set(name, value);
    const response = await fetch(baseUrl() + path, {
      method,
      headers,
      signal,
      body:
        typeof body === 'string'
          ? body
          : JSON.stringify(body, (_, item) => (typeof item === 'bigint' ? String(item) : item)),
    });
    const text = await response.text();
    const isJson = text !== '' && response.headers.get('content-type')?.includes('json');
    return {
      status: response.status,
      headers: response.headers,
      body: isJson ? JSON.parse(text) : undefined,
      text,
    };
  }

  return {
    request,
    get: (path: string, options?: RestOptions) => request('GET', path, undefined, options),
    post: (path: string, body?: unknown, options?: RestOptions) => request('POST', path, body, options),
    put: (path: string, body?: unknown, options?: RestOptions) => request('PUT', path, body, options),
    delete: (path: string, options?: RestOptions) => request('DELETE', path, undefined, options),
  };
}

/** The body of a reply that had to succeed. */
export async function ok(pending: RestReply | Promise<RestReply>): Promise<Json> {
  const { status, body, text } = await pending;
  if (status !== 200 && status !== 201) throw new Error(`Expected success, got ${status}: ${text}`);
  return body;
}
