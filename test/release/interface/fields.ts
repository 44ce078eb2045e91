/** Flattens a JSON Schema, or a value that was seen, to one entry for each field. */
import type { Json } from '../../harness/rest.ts';
import { type Field, type Fields, LOWER_BOUNDS, UPPER_BOUNDS } from './snapshot.ts';

/** The schemas that a value may match, with references and unions opened up. */
function alternativesOf(schema: Json, document: Json): Json[] {
  const { $ref, anyOf, oneOf, allOf, ...own } = schema;
  if ($ref) return alternativesOf(resolve(schema, document), document);
  if (allOf) return [allOf.map((part) => resolve(part, document)).reduce(both, own)];
  const union = anyOf ?? oneOf;
  if (!union) return [own];
  return union.flatMap((part) => alternativesOf(part, document)).map((part) => both(own, part));
}

function both(one: Json, other: Json): Json {
  const properties = { ...one.properties, ...other.properties };
  return { ...one, ...other, properties, required: [...(one.required ?? []), ...(other.required ?? [])] };
}

export function resolve(node: Json, document: Json): Json {
  if (!node.$ref) return node;
  const steps: string[] = node.$ref.split('/').slice(1);
  return steps.reduce((at, step) => at[decodeURIComponent(step).replaceAll('~1', '/')], document);
}

const typeOf = (value: unknown) => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);
const valuesOf = (schema: Json): unknown[] | undefined => ('const' in schema ? [schema.const] : schema.enum);

/** A union keeps a restriction only if all its parts have it, and then the loosest. */
function fieldOf(alternatives: Json[]): Field {
  const types = alternatives.flatMap((part) => part.type ?? valuesOf(part)?.map(typeOf) ?? 'any');
  const field: Field = { type: types.includes('any') ? 'any' : [...new Set(types)].sort().join('|') };
  const parts = alternatives.filter(({ type }) => type !== 'null');
  if (parts.length === 0) return field;
  const allHave = (keyword: string) => parts.every((part) => keyword in part);
  if (parts.every(valuesOf)) field.values = [...new Set(parts.flatMap(valuesOf))];
  if (allHave('pattern')) field.pattern = parts.map(({ pattern }) => pattern).join('|');
  for (const bound of LOWER_BOUNDS.filter(allHave))
    field[bound] = Math.min(...parts.map((part) => part[bound]));
  for (const bound of UPPER_BOUNDS.filter(allHave))
    field[bound] = Math.max(...parts.map((part) => part[bound]));
  return field;
}

/** Deeper than any shape that does not refer to itself. */
const MAX_DEPTH = 8;

export function fieldsOfSchema(root: Json, document: Json = root): Fields {
  const fields: Fields = {};

  function visit(schemas: Json[], path: string, isOptional: boolean, depth: number): void {
    const parts = schemas.flatMap((schema) => alternativesOf(schema, document));
    if (parts.length === 0 || depth > MAX_DEPTH) return;
    if (path) fields[path] = { ...fieldOf(parts), ...(isOptional && { optional: true }) };
    const objects = parts.filter(({ type }) => [type].flat().includes('object'));
    const inside = (name: string) => (path ? `${path}.${name}` : name);
    for (const name of new Set(objects.flatMap(({ properties = {} }) => Object.keys(properties)))) {
      const isRequired = objects.every(({ required }) => required?.includes(name));
      visit(
        objects.flatMap(({ properties }) => properties?.[name] ?? []),
        inside(name),
        !isRequired,
        depth + 1,
      );
    }
    visit(
      parts.flatMap(({ items }) => items ?? []),
      `${path}[]`,
      false,
      depth + 1,
    );
    const values = objects.map(({ additionalProperties }) => additionalProperties ?? {});
    visit(
      values.filter((value) => Object.keys(value).length > 0),
      inside('*'),
      true,
      depth + 1,
    );
  }

  visit([root], '', false, 0);
  return fields;
}

/** The top two levels only. A null says nothing of a field's type, and a list's items are left to the schemas. */
export function fieldsOfValue(value: object): Fields {
  const levelOf = (object: object, prefix: string) =>
    Object.entries(object).map(([name, item]) => [
      prefix + name,
      { type: item === null ? 'any' : typeOf(item) },
    ]);
  const nested = Object.entries(value).filter(([, item]) => typeOf(item) === 'object');
  return Object.fromEntries([
    ...levelOf(value, ''),
    ...nested.flatMap(([name, item]) => levelOf(item, `${name}.`)),
  ]);
}

/** Every field that any of the values has, at any depth. One that was only ever null may be of any type. */
export function fieldsOfValues(values: object[]): Fields {
  const types = new Map<string, Set<string>>();

  function visit(value: unknown, path: string): void {
    if (value === undefined) return;
    const type = typeOf(value);
    if (path && !types.has(path)) types.set(path, new Set());
    if (type !== 'null') types.get(path)?.add(type);
    if (Array.isArray(value)) for (const item of value) visit(item, `${path}[]`);
    if (type !== 'object') return;
    for (const [name, item] of Object.entries(value)) visit(item, path ? `${path}.${name}` : name);
  }

  for (const value of values) visit(value, '');
  return Object.fromEntries(
    [...types.keys()].sort().map((path) => [path, { type: [...types.get(path)].sort().join('|') || 'any' }]),
  );
}
