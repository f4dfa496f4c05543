/** How commands print their results. */
import { Option } from 'commander';
import { printable } from '../log/printable.js';

export function outputOption(): Option {
  return new Option('-o, --output <format>', 'how to print them').choices(['table', 'json']).default('table');
}

/** JSON.stringify leaves some control characters unescaped. `printable` escapes them, and the result is still JSON. */
export function formatJson(value: unknown): string {
  return JSON.stringify(value, null, 2).split('\n').map(printable).join('\n');
}

/** In its two largest units. */
export function formatDuration(exactSeconds: number): string {
  const seconds = Math.round(exactSeconds);
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (minutes === 0) return `${seconds}s`;
  if (hours === 0) return `${minutes}m${seconds % 60}s`;
  return hours < 24 ? `${hours}h${minutes % 60}m` : `${Math.floor(hours / 24)}d${hours % 24}h`;
}

/** Rows in columns, as kubectl prints them. It widens `widths` as needed, so that a later call can go on with them. */
export function formatTable(rows: readonly (readonly string[])[], widths: number[] = []): string {
  for (const cells of rows)
    cells.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  return rows
    .map((cells) =>
      cells
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('   ')
        .trimEnd(),
    )
    .join('\n');
}
