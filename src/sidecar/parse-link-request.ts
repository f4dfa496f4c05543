import { isMapping, parseJson } from '../api/mapping.js';
import type { LinkRequest } from '../pool/sidecar-protocol.js';
import { UID_PATTERN } from '../pool/tickets/credentials.js';

const isText = (value: unknown): boolean => typeof value === 'string';
const isTexts = (value: unknown): boolean => Array.isArray(value) && value.every(isText);
const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && Number(value) >= 0;

function isOpen(open: unknown): boolean {
  return (
    isMapping(open) &&
    isCount(open.port) &&
    typeof open.path === 'string' &&
    open.path.startsWith('/') &&
    isTexts(open.protocols) &&
    isMapping(open.headers) &&
    Object.values(open.headers).every((value) => isText(value) || isTexts(value))
  );
}

function isResume(resume: unknown): boolean {
  return isMapping(resume) && isText(resume.id) && isCount(resume.received) && isCount(resume.attempt);
}

/** Undefined for anything else. The check is written out, so that no sidecar has to load Ajv. */
export function parseLinkRequest(text: string): LinkRequest | undefined {
  const request = parseJson(text);
  if (!isMapping(request) || typeof request.ticket !== 'string') return undefined;
  const valid =
    UID_PATTERN.test(request.ticket) &&
    isCount(request.holdMs) &&
    ('open' in request ? isOpen(request.open) : isResume(request.resume));
  return valid ? (request as LinkRequest) : undefined;
}
