import { BrokerObject } from '../broker-object.ts';

export class WebhookObject extends BrokerObject {}
