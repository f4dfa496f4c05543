import { isUser } from '../pool/tickets/credentials.js';

/** What `--user` selects. Names are compared exactly, but people do not know which capitals their sign-in sends. */
export class UserFilter {
  /** A sentence to append to "nothing found", once a name has differed only in its capitals. */
  hint = '';

  /** Without a name, everybody matches. */
  constructor(private readonly name: string | undefined) {}

  matches(stored: string | null | undefined): boolean {
    if (this.name === undefined || isUser(stored, this.name)) return true;
    if (stored?.toLowerCase() === this.name.toLowerCase()) this.hint = ` Did you mean "${stored}"?`;
    return false;
  }
}
