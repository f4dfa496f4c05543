import { END_REASONS, type EndReason } from '../../src/pool/tickets/end-reasons.js';
import { en } from '../../src/texts/en.js';
import type { Visitor } from './visitor.js';

/** Loads the session's page, and resolves with the reason that it gives for the session's end, if it gives one. */
export async function endingOnPage(visitor: Visitor): Promise<EndReason | undefined> {
  const { status, text } = await visitor.get('', { accept: 'text/html' });
  return status === 403 ? END_REASONS.find((reason) => text.includes(en.ended.why[reason])) : undefined;
}
