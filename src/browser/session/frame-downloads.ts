/**
 * In a frame on another site, the ticket's cookie is partitioned: a new tab does not have it. Shiny's download button
 * opens one, and would save the waiting room in place of the file. A download needs no tab, so it stays in the frame.
 */
export function keepDownloadsInFrame(address: string): void {
  const retarget = (event: Event): void => {
    const link = event.composedPath().find((node) => node instanceof HTMLAnchorElement);
    if (link?.hasAttribute('download') && link.href.startsWith(address)) link.target = '_self';
  };
  addEventListener('click', retarget, { capture: true });
}
