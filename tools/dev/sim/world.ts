import type { System } from '../../cli/launcher/system.ts';
import type { Cast } from './cast.ts';
import type { Client } from './client.ts';
import type { Journal } from './journal.ts';
import type { Random } from './random.ts';
import type { Table } from './table.ts';
import type { Weather } from './weather.ts';

/** What one actor works with. The client and the draws are its own. */
export type World = {
  system: System;
  cast: Cast;
  table: Table;
  weather: Weather;
  journal: Journal;
  client: Client;
  random: Random;
};
