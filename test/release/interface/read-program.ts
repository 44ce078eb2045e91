/** The program's byte layouts, worked out from its Codama IDL. */
import type { Json } from '../../harness/rest.ts';
import type { Layout, Program, Slot } from './snapshot.ts';

const UNUSED = /^(padding|reserved)/;

const byName = <Value>(nodes: Json[], read: (node: Json, index: number) => Value): Record<string, Value> =>
  Object.fromEntries(nodes.map((node, index) => [node.name, read(node, index)]));

export function readProgram({ program }: Json): Program {
  const linked = (type: Json): Json =>
    type.kind === 'definedTypeLinkNode'
      ? program.definedTypes.find(({ name }) => name === type.name).type
      : type;

  /** A type's name, and the least bytes that it takes. */
  function measure(node: Json): [name: string, size: number] {
    const type = linked(node);
    switch (type.kind) {
      case 'numberTypeNode':
        return [type.format + (type.endian === 'be' ? 'be' : ''), Number(type.format.slice(1)) / 8];
      case 'booleanTypeNode':
        return ['bool', measure(type.size)[1]];
      case 'publicKeyTypeNode':
        return ['address', 32];
      case 'fixedSizeTypeNode':
        return [`bytes${type.size}`, type.size];
      case 'zeroableOptionTypeNode':
        return [`zeroable(${measure(type.item)[0]})`, measure(type.item)[1]];
      case 'remainderOptionTypeNode':
        return [`trailing(${measure(type.item)[0]})`, 0];
      case 'optionTypeNode': {
        const [name, size] = measure(type.item);
        return [`option(${name})`, measure(type.prefix)[1] + (type.fixed ? size : 0)];
      }
      case 'arrayTypeNode': {
        const [name, size] = measure(type.item);
        const count = type.count.kind === 'remainderCountNode' ? 0 : type.count.value;
        return [`${count || 'rest'}(${name})`, count * size];
      }
      case 'structTypeNode': {
        const { size, fields } = layoutOf(type.fields);
        return [
          Object.entries(fields)
            .map((entry) => entry.join(' '))
            .join(', '),
          size,
        ];
      }
      default:
        throw new Error(`The size of a ${type.kind} is not known here. Add it.`);
    }
  }

  function layoutOf(nodes: Json[], layout: Layout = { size: 0, fields: {} }, prefix = ''): Layout {
    for (const { name, type, defaultValue } of nodes) {
      if (linked(type).kind === 'structTypeNode') {
        layoutOf(linked(type).fields, layout, `${prefix}${name}.`);
        continue;
      }
      const [typeName, size] = measure(type);
      // A version byte is there to go up, so only the discriminator is a constant.
      const constant = name === 'discriminator' ? ` = ${defaultValue.number}` : '';
      if (!UNUSED.test(name)) layout.fields[prefix + name] = `${layout.size} ${typeName}${constant}`;
      layout.size += size;
    }
    return layout;
  }

  const slotOf = ({ name, isSigner, isWritable, isOptional }: Json): Slot => ({
    name,
    ...(isSigner === true && { signer: true }),
    ...(isWritable && { writable: true }),
    ...(isOptional && { optional: true }),
  });

  const { variants } = linked({ kind: 'definedTypeLinkNode', name: 'event' });
  return {
    accounts: byName(program.accounts, ({ data }) => layoutOf(data.fields)),
    instructions: byName(program.instructions, (node) => ({
      ...layoutOf(node.arguments),
      accounts: node.accounts.map(slotOf),
    })),
    events: byName(variants, ({ struct, discriminator }, index) =>
      layoutOf(struct.fields, { size: 1, fields: { discriminator: `0 u8 = ${discriminator ?? index}` } }),
    ),
    seeds: byName(program.pdas, ({ seeds }) =>
      seeds.map(({ value, type }) => value?.string ?? measure(type)[0]).join(' '),
    ),
    errors: byName(program.errors, ({ code }) => code),
  };
}
