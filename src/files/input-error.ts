import { getSystemErrorMap } from 'node:util';

/** Input that cannot be read. The message names the file, the line where there is one, and the fix. */
export class InputError extends Error {}

/** A problem in a file's text, raised by code that does not know the file's name. */
export class TextProblem extends Error {
  constructor(
    /** Counted in characters from the start of the text. */
    readonly offset: number,
    message: string,
  ) {
    super(message);
  }
}

const FIXES: Readonly<Record<string, string>> = {
  ENOENT: 'check the path',
  EACCES: 'check its permissions',
};

/** Turns a failed system call into a message for the user. Any other error is passed on as it is. */
export function unreadable(file: string, error: unknown, fix = 'name a YAML or JSON file'): unknown {
  const { errno, code = '' } = error as NodeJS.ErrnoException;
  if (errno === undefined) return error;
  const why = getSystemErrorMap().get(errno)?.[1] ?? code;
  return new InputError(`${file}: ${why}; ${FIXES[code] ?? fix}`);
}
