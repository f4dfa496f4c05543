/** Zones change, and Node.js has those of its own release. So people must be able to see how old they are. */
export const ZONE_DATA = `${process.versions.tz ?? 'unknown'}, from Node.js ${process.versions.node}`;

/** The names of three letters that the IANA database has. */
const SHORT_NAMES = new Set('CET EET EST GMT HST MET MST PRC ROC ROK UCT UTC WET'.split(' '));

/** Asking `Intl` is slow, and takes much memory outside the heap. The database has about 600 names. */
const MAX_REMEMBERED = 1000;
const remembered = new Set<string>();

export function isTimeZone(name: string): boolean {
  if (remembered.has(name)) return true;
  if (!isInDatabase(name)) return false;
  if (remembered.size < MAX_REMEMBERED) remembered.add(name);
  return true;
}

/**
 * Whether the API server would know the zone too. Node.js takes more: names in any case, and abbreviations such as
 * IST, which could mean India, Ireland or Israel.
 */
function isInDatabase(name: string): boolean {
  if (name.length === 3) return SHORT_NAMES.has(name);
  try {
    const known = new Intl.DateTimeFormat('en', { timeZone: name }).resolvedOptions().timeZone;
    // Node.js gives some zones by another name, Asia/Kolkata as Asia/Calcutta, and so not their spelling.
    return known.toLowerCase() === name.toLowerCase() ? known === name : !/(^|\/)[a-z]/.test(name);
  } catch {
    return false;
  }
}
