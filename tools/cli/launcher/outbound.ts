import { type Request as WorkerRequest, Response as WorkerResponse } from 'miniflare';

/** Answers a fetch that the Worker makes. Returning nothing sends it on to where it was going. */
export type Outbound = (request: Request) => Response | undefined | Promise<Response | undefined>;

export function outboundService(outbound: Outbound, rpcUrls: string[]) {
  const rpcOrigins = rpcUrls.flatMap((url) => URL.parse(url)?.origin ?? []);
  return async (sent: WorkerRequest): Promise<WorkerResponse> => {
    const request = new Request(sent.url, {
      method: sent.method,
      headers: [...sent.headers].filter(([name]) => !['host', 'transfer-encoding'].includes(name)),
      body: sent.body ? await sent.arrayBuffer() : undefined,
      redirect: 'manual',
    });
    const isRpc = rpcOrigins.includes(new URL(sent.url).origin);
    const response = (isRpc ? undefined : await outbound(request.clone())) ?? (await fetch(request));
    return new WorkerResponse(response.body as ConstructorParameters<typeof WorkerResponse>[0], {
      status: response.status,
      // fetch has already decoded the body.
      headers: [...response.headers].filter(
        ([name]) => !['content-encoding', 'content-length'].includes(name),
      ),
    });
  };
}
