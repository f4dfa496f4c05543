import type { Texts } from '../../texts/texts.js';

/** The sections of the catalogue that the gateway put into this page, in the page's language. */
export function pageTexts<Section extends keyof Texts>(): Pick<Texts, Section> {
  return JSON.parse(document.body.dataset.texts ?? '{}') as Pick<Texts, Section>;
}
