/** A page with the script has other bytes than the app's, so it needs a length and a validator of its own. */
import { headerValue, itemsOf, mapHeaders, type HeaderList } from '../raw-headers.js';
import type { PageChange } from './tag-inserter.js';

const APP_TAG = /^(W\/)?"([^"]*)"$/;
const OUR_TAG = /^(?:W\/)?"([^"]*)-ticketpool(-weak)?"$/;
/** These hold only for the app's own bytes. */
const OUTDATED = new Set([
  'accept-ranges',
  'content-digest',
  'content-md5',
  'digest',
  'last-modified',
  'repr-digest',
]);

/** It is weak, because packing a page again does not always give the same bytes. */
function ourEtag(etag: string): string | undefined {
  const [, weak, value] = APP_TAG.exec(etag) ?? [];
  return value === undefined ? undefined : `W/"${value}-ticketpool${weak ? '-weak' : ''}"`;
}

/** The app's ETags behind those of ours in an If-None-Match. Any other is of a copy that lacks the script. */
export function appEtags(ifNoneMatch: string | undefined): string | undefined {
  const tags = itemsOf(ifNoneMatch).flatMap((item) => {
    const [, value, weak] = OUR_TAG.exec(item) ?? [];
    return value === undefined ? [] : `${weak ? 'W/' : ''}"${value}"`;
  });
  return tags.length === 0 ? undefined : tags.join(', ');
}

export function changedPageHeaders(list: HeaderList, { added, charset }: PageChange): HeaderList {
  const packed = headerValue(list, 'content-encoding') !== undefined;
  return mapHeaders(list, (key, value) => {
    if (key === 'etag') return ourEtag(value);
    if (key === 'content-type' && charset !== undefined) return `${value}; charset=${charset}`;
    if (key === 'content-length')
      return packed || added === undefined ? undefined : `${Number(value) + added}`;
    return OUTDATED.has(key) ? undefined : value;
  });
}
