import { existsSync, readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';

/** Rewrites positions in the minified bundle to those in the source, wherever a log line has them. */
export function stackTraceMapper(bundle: string): (line: string) => string {
  const file = `${bundle}.map`;
  if (!existsSync(file)) return (line) => line;
  let map: SourceMap | undefined;
  return (line) =>
    line.replace(/(?:file:\/\/[^\s()]*)?worker\.js:(\d+):(\d+)/g, (position, row, column) => {
      map ??= new SourceMap(JSON.parse(readFileSync(file, 'utf8')));
      const origin = map.findOrigin(Number(row), Number(column));
      return 'fileName' in origin
        ? `${origin.fileName.replace(/^(\.\.\/)+/, '')}:${origin.lineNumber}`
        : position;
    });
}
