/** An element of the page that the gateway rendered. A script asks only for those that its own page holds. */
export function element(id: string): HTMLElement {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no element "${id}"`);
  return found;
}
