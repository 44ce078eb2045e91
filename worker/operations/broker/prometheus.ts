/** Prometheus's text format, version 0.0.4. */

export const CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

export type Sample = { value: number | bigint; labels?: Record<string, string | number>; suffix?: string };

function escaped(value: string | number): string {
  return String(value).replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');
}

export function family(
  name: string,
  type: 'counter' | 'gauge' | 'histogram',
  help: string,
  samples: Sample[],
): string {
  const lines = samples.map(({ value, labels = {}, suffix = '' }) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}="${escaped(text)}"`);
    return `lastbid_${name}${suffix}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${value}\n`;
  });
  return `# HELP lastbid_${name} ${help}\n# TYPE lastbid_${name} ${type}\n${lines.join('')}`;
}
