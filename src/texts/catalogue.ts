/** Every language, and the choice among them. Browser scripts must not import this: a page carries only its own. */
import type { DefaultedSpec } from '../api/types.generated.js';
import { de } from './de.js';
import { en } from './en.js';
import { es } from './es.js';
import { fr } from './fr.js';
import type { Texts } from './texts.js';

export type Language = NonNullable<DefaultedSpec['waitingRoom']['language']>;

export const TEXTS: Readonly<Record<Language, Texts>> = { en, de, fr, es };

function isLanguage(tag: string): tag is Language {
  return Object.hasOwn(TEXTS, tag);
}

/** The language of ours that an Accept-Language header ranks highest, else English. Regions are ignored. */
export function preferredLanguage(acceptLanguage = ''): Language {
  let best: { language: Language; weight: number } = { language: 'en', weight: 0 };
  for (const entry of acceptLanguage.toLowerCase().split(',')) {
    const [range = '', quality = 'q=1'] = entry.split(';').map((part) => part.trim());
    const [language = ''] = range === '*' ? ['en'] : range.split('-');
    const weight = Number(quality.slice('q='.length));
    if (isLanguage(language) && weight > best.weight) best = { language, weight };
  }
  return best.language;
}
