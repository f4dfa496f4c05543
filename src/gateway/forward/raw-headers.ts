/**
 * Headers as they are on the wire: names and values in turn, with one character for each byte. Unlike an object,
 * this keeps their order, their repetitions and the case of their names.
 */
export type HeaderList = readonly string[];

/** The values of all headers called `key`, which is in lower case, joined by commas. */
export function headerValue(list: HeaderList, key: string): string | undefined {
  let joined: string | undefined;
  for (let index = 0; index < list.length; index += 2) {
    const name = list[index] ?? '';
    if (name.length !== key.length || name.toLowerCase() !== key) continue;
    const value = list[index + 1] ?? '';
    joined = joined === undefined ? value : `${joined}, ${value}`;
  }
  return joined;
}

/** `change` gets each name in lower case, and returns the header's new value, or undefined to remove it. */
export function mapHeaders(
  list: HeaderList,
  change: (key: string, value: string) => string | undefined,
): string[] {
  const changed: string[] = [];
  for (let index = 0; index < list.length; index += 2) {
    const name = list[index] ?? '';
    const value = change(name.toLowerCase(), list[index + 1] ?? '');
    if (value !== undefined) changed.push(name, value);
  }
  return changed;
}

/** For libraries that take an object. A repeated header keeps the spelling of its first name. */
export function headerObject(list: HeaderList): Record<string, string | string[]> {
  const byKey = new Map<string, [string, string | string[]]>();
  for (let index = 0; index < list.length; index += 2) {
    const [name = '', value = ''] = [list[index], list[index + 1]];
    const earlier = byKey.get(name.toLowerCase());
    if (!earlier) byKey.set(name.toLowerCase(), [name, value]);
    else if (typeof earlier[1] === 'string') earlier[1] = [earlier[1], value];
    else earlier[1].push(value);
  }
  return Object.fromEntries(byKey.values());
}

/** The items of a comma-separated value. A comma within quotes divides nothing. */
export function itemsOf(value: string | undefined): string[] {
  return value?.match(/(?:[^,"]|"[^"]*")+/g)?.map((item) => item.trim()) ?? [];
}
