/** What `import … from 'lastbid'` gives. It needs only `fetch` and WebCrypto. */
export type { EventData, EventType, WebhookEvent } from '../../schema/webhook-events.ts';
export { Lastbid } from './client.ts';
export { type ClientReason, LastbidError } from './errors.ts';
export type { CallOptions, ClientOptions } from './transport.ts';
export type * from './types.ts';
export { type Delivery, verifyWebhook, WebhookVerificationError } from './verify-webhook.ts';
