import { printable } from '../log/printable.js';

/** A failure that the user can fix. Its lines are printed as plain text with no stack, and the command exits with 1. */
export class Failure extends Error {
  constructor(lines: string | readonly string[]) {
    super([lines].flat().map(printable).join('\n'));
  }
}

export class PortTaken extends Failure {}
