/** Lines on standard error. They quote files and objects, so they go through `printable`. */
import { printable } from '../log/printable.js';

export function printError(message: string): void {
  console.error(printable(message));
}

export function printWarning(message: string): void {
  printError(`warning: ${message}`);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
