/** Keeps a webhook from making the broker call anything but the public internet. */
import ipaddr from 'ipaddr.js';
import { z } from 'zod';
import { Refusal } from '../../../schema/errors.ts';
import { logError } from '../../../schema/log.ts';
import { isLoopbackHost, type Settings } from '../../../schema/settings.ts';
import { fetchWithin } from './outside-service.ts';

const DNS_TIMEOUT_MS = 2000;
const RECORD_TYPES = { A: 1, AAAA: 28 };
const NO_ERROR = 0;
const LOCAL_NAME =
  /^[^.]*$|\.(localhost|localdomain|local|internal|intranet|private|corp|home|lan|arpa|onion|svc)$/;

const answerShape = z.object({
  Status: z.literal(NO_ERROR),
  Answer: z.array(z.object({ type: z.number(), data: z.string() })).default([]),
});

function unsafe(why: string): Refusal {
  return new Refusal(
    'unsafe_url',
    `A webhook URL must be https and reach a public address. This one ${why}.`,
    {
      field: 'url',
    },
  );
}

export function isPublicAddress(text: string): boolean {
  if (!ipaddr.isValid(text)) return false;
  const address = ipaddr.parse(text);
  // Outside 2000::/3 lie the forms that embed an IPv4 address, not all of which the library has a name for.
  const isGlobal = address.kind() === 'ipv4' || address.match(ipaddr.parseCIDR('2000::/3'));
  return isGlobal && address.range() === 'unicast';
}

/**
 * Refuses a URL for what it says, and gives the name that is left to look up. The URL parser has by then turned
 * decimal, octal, hex, short and full-width spellings of an address into one.
 */
export function checkUrl(text: string, allowLoopback: boolean): { url: URL; name?: string } {
  const url = URL.parse(text);
  if (!url) throw unsafe('is not a URL');
  if (url.username || url.password) throw unsafe('holds a user name or a password');
  if (allowLoopback && /^https?:$/.test(url.protocol) && isLoopbackHost(url.hostname)) return { url };
  if (url.protocol !== 'https:') throw unsafe('is not https');
  const host = url.hostname.replace(/^\[|\]$|\.+$/g, '');
  if (!ipaddr.isValid(host)) {
    if (LOCAL_NAME.test(host)) throw unsafe('has a local name');
    return { url, name: host };
  }
  if (!isPublicAddress(host)) throw unsafe('has an address that is not public');
  return { url };
}

/** Undefined if the resolver gave no answer, or knows no such name. */
async function lookUp(resolver: string, name: string, type: string): Promise<string[] | undefined> {
  const url = new URL(resolver);
  url.searchParams.set('name', name);
  url.searchParams.set('type', type);
  try {
    const headers = { accept: 'application/dns-json' };
    const reply = await fetchWithin(DNS_TIMEOUT_MS, url, { headers }, (response) => response.json());
    return answerShape
      .safeParse(reply)
      .data?.Answer.filter((record) => Object.values(RECORD_TYPES).includes(record.type))
      .map(({ data }) => data);
  } catch (error) {
    logError('dns_failed', error);
    return undefined;
  }
}

/** Refuses an unsafe URL. `isProven` is false while it is not known where its name leads. */
export async function guardUrl(
  settings: Pick<Settings, 'DNS_URL' | 'LOCAL_WEBHOOKS'>,
  text: string,
): Promise<{ url: URL; isProven: boolean }> {
  const { url, name } = checkUrl(text, settings.LOCAL_WEBHOOKS);
  if (name === undefined) return { url, isProven: true };
  const answers = await Promise.all(
    Object.keys(RECORD_TYPES).map((type) => lookUp(settings.DNS_URL, name, type)),
  );
  const addresses = answers.flatMap((answer) => answer ?? []);
  if (!addresses.every(isPublicAddress))
    throw unsafe('has a name that resolves to an address that is not public');
  return { url, isProven: addresses.length > 0 && !answers.includes(undefined) };
}
