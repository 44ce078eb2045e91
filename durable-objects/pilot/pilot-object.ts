import { BrokerObject } from '../broker-object.ts';

export class PilotObject extends BrokerObject {}
