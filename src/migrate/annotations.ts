/** k8sTicket's settings, read from an object's annotations as k8sTicket read them. */
import { isMapping } from '../api/mapping.js';
import { shown, type SpecProblem } from '../api/check-spec.js';
import type { Schema } from '../api/schema-builders.js';

/** The label that turns k8sTicket on, and the start of each of its settings. */
export const K8STICKET = 'ipb-halle.de/k8sticket';

/** What Go's ParseBool takes. */
const TRUE = ['1', 't', 'T', 'true', 'True', 'TRUE'];
const FALSE = ['0', 'f', 'F', 'false', 'False', 'FALSE'];

export function valueAt(object: unknown, path: readonly string[]): unknown {
  return path.reduce((parent, key) => (isMapping(parent) ? parent[key] : undefined), object);
}

/** A label or annotation as text. A number or boolean that lacks its quotes is taken as it was meant. */
export function textAt(object: unknown, path: readonly string[]): string | undefined {
  const value = valueAt(object, path);
  if (value === undefined || typeof value === 'string') return value;
  return value === null ? '' : JSON.stringify(value);
}

/** The keys that look like k8sTicket's, in early spellings too, such as `k8sTicket` and `ipb-halle.de/k8sTicket.port`. */
export function k8sTicketKeysAt(object: unknown, path: readonly string[]): string[] {
  const entries = valueAt(object, path);
  return Object.keys(isMapping(entries) ? entries : {}).filter((key) =>
    /^(ipb-halle\.de\/)?k8sticket/i.test(key),
  );
}

/** Go's Atoi: a sign and digits, within 64 bits. */
function wholeNumber(text: string): number | undefined {
  return /^[-+]?\d+$/.test(text) && Math.abs(Number(text)) < 2 ** 63 ? Number(text) + 0 : undefined;
}

export class Annotations {
  private readonly asked = new Set<string>();
  private readonly hints = new Map<string, string>();

  constructor(
    private readonly object: unknown,
    private readonly path: readonly string[],
    private readonly warn: (warning: SpecProblem) => void,
  ) {}

  /** `parse` returns undefined for a malformed value, which then takes the default. */
  read<T>(key: string, byDefault: T, expected: string, parse: (text: string) => T | undefined): T {
    this.asked.add(key);
    const text = textAt(this.object, [...this.path, key]);
    if (text === undefined) return byDefault;
    const value = parse(text);
    if (value !== undefined) return value;
    this.warnAbout(key, `${shown(text)} is not ${expected}; using k8sTicket's default, ${shown(byDefault)}`);
    return byDefault;
  }

  /** k8sTicket had no bounds, so a number outside ours is well-formed, and takes the nearest one. */
  count(key: string, byDefault: number, { minimum = 0, maximum = Infinity }: Schema = {}): number {
    const value = this.read(key, byDefault, 'a whole number', wholeNumber);
    const bounded = Math.min(Math.max(value, minimum), maximum);
    if (bounded !== value)
      this.warnAbout(key, `${value} is not from ${minimum} to ${maximum}; using ${bounded}`);
    return bounded;
  }

  port(key: string, byDefault: number): number {
    return this.read(key, byDefault, 'a port from 1 to 65535', (text) => {
      const port = wholeNumber(text) ?? 0;
      return port >= 1 && port <= 65535 ? port : undefined;
    });
  }

  flag(key: string, byDefault: boolean): boolean {
    return this.read(key, byDefault, 'true or false', (text) =>
      TRUE.includes(text) ? true : FALSE.includes(text) ? false : undefined,
    );
  }

  /** Gives the warning about a setting that has no effect a text of its own. */
  ignore(key: string, hint: string): void {
    this.hints.set(key, hint);
  }

  /** Call it last: it reports what looks like a setting but was never asked for. */
  warnOfOthers(): void {
    for (const key of k8sTicketKeysAt(this.object, this.path)) {
      if (this.asked.has(key)) continue;
      const known = [...this.asked].map((name) => name.slice(K8STICKET.length)).join(', ');
      const hint = this.hints.get(key) ?? `the settings here are ${K8STICKET} followed by ${known}`;
      this.warnAbout(key, `is ignored; ${hint}`);
    }
  }

  private warnAbout(key: string, message: string): void {
    this.warn({ field: [...this.path, key], message });
  }
}
