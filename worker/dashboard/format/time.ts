const UNITS = [
  [86_400, 'd'],
  [3600, 'h'],
  [60, 'min'],
  [1, 's'],
] as const;

const twoDigits = (value: number): string => String(value).padStart(2, '0');

/** 9:05, 1:09:05, or 2d 1h. */
export function clockFace(seconds: number): string {
  const hours = Math.floor(seconds / 3600);
  const minutes = Math.floor(seconds / 60) % 60;
  if (hours >= 24) return `${Math.floor(hours / 24)}d ${hours % 24}h`;
  return `${hours > 0 ? `${hours}:${twoDigits(minutes)}` : minutes}:${twoDigits(seconds % 60)}`;
}

/** In the largest `count` units, such as "1 h 30 min". */
export function duration(seconds: number, count = 2): string {
  let rest = Math.max(0, Math.round(seconds));
  const words: string[] = [];
  for (const [size, name] of UNITS) {
    if (rest >= size) words.push(`${Math.floor(rest / size)} ${name}`);
    rest %= size;
  }
  return words.slice(0, count).join(' ') || '0 s';
}

export function ago(seconds: number): string {
  return seconds < 2 ? 'just now' : `${duration(seconds, 1)} ago`;
}
