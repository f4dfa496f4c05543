/** What the reader takes. docs/reference/limits.md states these figures. */
export const MAX_MEGABYTES = 20;
export const MAX_BYTES = MAX_MEGABYTES * 1_000_000;
/** Kubernetes' own deepest objects, the schemas in CRDs, stay far below it. */
export const MAX_DEPTH = 200;
export const TOO_DEEP = `values are nested more than ${MAX_DEPTH} levels deep; look for brackets that are never closed`;
/** Documents and List items, in one file. */
export const MAX_PARTS = 200_000;
/** For one object. It bounds the parser's memory, and is more than fits in a request to the API server. */
export const MAX_TOKENS = 4_000_000;
