import { BrokerObject } from '../broker-object.ts';

export class StatsObject extends BrokerObject {}
