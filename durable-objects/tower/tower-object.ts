import { BrokerObject } from '../broker-object.ts';

export class TowerObject extends BrokerObject {}
