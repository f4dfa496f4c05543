import type { ServedPool } from '../../pool/routing/route.js';
import { preferredLanguage, type Language } from '../../texts/catalogue.js';
import type { ParsedRequest } from './parse-request.js';

/** The language of a pool's pages and notices for this visitor. */
export function languageOf(request: ParsedRequest, pool: ServedPool): Language {
  return pool.spec.waitingRoom.language ?? preferredLanguage(request.headers['accept-language']);
}
