/**
 * In a frame on another site the ticket's cookie is partitioned, and Chromium leaves it out when it follows a link that
 * has the `download` attribute, as Shiny's button does. The visitor would get the waiting room in place of the file.
 * So the frame fetches the file itself, and then hands it to the browser to save.
 */

/** How long the browser has to begin saving a file. */
const SAVE_MS = 60_000;

function isInOtherOrigin(): boolean {
  try {
    return top?.origin !== origin;
  } catch {
    return true;
  }
}

/** As in the browser's own download, the server's name comes before the link's. */
function fileNameOf(url: string, suggested: string, disposition: string): string {
  const encoded = /filename\*=utf-8''([^;]+)/i.exec(disposition)?.[1];
  const [, quoted, bare] = /filename=(?:"([^"]*)"|([^;]+))/i.exec(disposition) ?? [];
  const name = encoded ?? quoted ?? bare ?? (suggested || new URL(url).pathname.split('/').at(-1)) ?? '';
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

async function download(url: string, suggestedName: string): Promise<void> {
  const answer = await fetch(url).catch(() => undefined);
  const file = answer?.ok ? await answer.blob().catch(() => undefined) : undefined;
  const saver = document.createElement('a');
  saver.download = fileNameOf(url, suggestedName, answer?.headers.get('content-disposition') ?? '');
  saver.href = URL.createObjectURL(file ?? new Blob());
  // With nothing left at that address, the browser tells the visitor that the download failed.
  if (!file) URL.revokeObjectURL(saver.href);
  saver.click();
  setTimeout(() => URL.revokeObjectURL(saver.href), SAVE_MS);
}

/** `address` is the session's. */
export function keepDownloadsInFrame(address: string): void {
  if (!isInOtherOrigin()) return;
  function takeOver(event: Event, url: string, suggestedName: string | null): void {
    if (event.defaultPrevented || suggestedName === null || !url.startsWith(address)) return;
    event.preventDefault();
    void download(url, suggestedName);
  }
  addEventListener('click', (event) => {
    const link = event.composedPath().find((node) => node instanceof HTMLAnchorElement);
    if (link) takeOver(event, link.href, link.getAttribute('download'));
  });
  // Streamlit clicks a link that is not in the document, and that click never reaches the window.
  if ('navigation' in window)
    navigation.addEventListener('navigate', (event) =>
      takeOver(event, event.destination.url, event.downloadRequest),
    );
}
