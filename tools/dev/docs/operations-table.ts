/** The table of operations in docs/api.md, from a broker's OpenAPI document and its list of tools. */

type Described = {
  operationId: string;
  tags: string[];
  security: object[];
  parameters: { name?: string; required?: boolean; $ref?: string }[];
  requestBody?: { content: Record<string, { schema: { properties: object; required: string[] } }> };
};

const BLOCK = /(<!-- operations:[^\n]*-->\n)[\s\S]*?(<!-- end of operations -->)/;

function needs({ security, parameters }: Described): string {
  const schemes = security.flatMap((requirement) => Object.keys(requirement));
  const key = schemes.includes('adminKey')
    ? 'admin'
    : security.length > 1
      ? 'key?'
      : schemes.length > 0 && 'key';
  const takes = (name: string): boolean => parameters.some(({ $ref }) => $ref?.endsWith(name));
  return [key, takes('IdempotencyKey') && 'money', takes('XPayment') && 'x402'].filter(Boolean).join(', ');
}

function argumentsOf({ parameters, requestBody }: Described, path: string): string {
  const body = requestBody?.content['application/json']?.schema;
  const inBody = Object.keys(body?.properties ?? {}).map((name) => ({
    name,
    required: body?.required.includes(name),
  }));
  return [...parameters, ...inBody]
    .filter(({ name }) => name && !path.includes(`{${name}}`))
    .map(({ name, required }) => name + (required ? '' : '?'))
    .join(', ');
}

async function read<T>(url: string): Promise<T> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
  return response.json();
}

export async function withOperations(page: string, brokerUrl: string): Promise<string> {
  if (!BLOCK.test(page)) throw new Error('The page has no block of operations.');
  const [{ paths, tags }, { tools }] = await Promise.all([
    read<{ paths: Record<string, Record<string, Described>>; tags: { name: string }[] }>(
      `${brokerUrl}/openapi.json`,
    ),
    read<{ tools: { name: string }[] }>(`${brokerUrl}/tools`),
  ]);
  const rows = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => {
      const tool = tools.find(({ name }) => name === operation.operationId);
      const cells = [
        `\`${method.toUpperCase()} ${path}\``,
        tool ? `\`${tool.name}\`` : '',
        needs(operation),
        argumentsOf(operation, path),
      ];
      return { group: operation.tags[0], line: `| ${cells.join(' | ')} |\n` };
    }),
  );
  const tables = tags.map(({ name }) => {
    const lines = rows.filter(({ group }) => group === name).map(({ line }) => line);
    return `\n### ${name}\n\n| Route | Tool | Marks | Other arguments |\n|---|---|---|---|\n${lines.join('')}`;
  });
  return page.replace(BLOCK, (_block, start, end) => `${start}${tables.join('')}\n${end}`);
}
