import type { ComponentChildren } from 'preact';

export type Column<Row> = {
  title: string;
  cell(row: Row, index: number): ComponentChildren;
  /** `end` aligns right, `wide` is hidden on a phone, `tight` takes the least room. */
  class?: string;
};

type Props<Row> = { columns: Column<Row>[]; rows: Row[]; keyOf(row: Row, index: number): string | number };

export function Table<Row>({ columns, rows, keyOf }: Props<Row>) {
  return (
    <div class="table">
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.title} scope="col" class={column.class}>
                {column.title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={keyOf(row, index)}>
              {columns.map((column) => (
                <td key={column.title} class={column.class}>
                  {column.cell(row, index)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
