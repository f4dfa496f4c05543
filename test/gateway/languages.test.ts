import { expect, test } from '@jest/globals';
import { preferredLanguage, TEXTS } from '../../src/texts/catalogue.js';
import { PAGE, startRig } from './rig.js';

const LANGUAGES = Object.keys(TEXTS);
const textsIn = (section): string[] =>
  typeof section === 'string' ? [section] : Object.values(section).flatMap(textsIn);
const unescaped = (html: string) => html.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));

test.each([
  [undefined, 'en'],
  ['de-CH,de;q=0.9,en;q=0.8', 'de'],
  ['ja, ES-419 ; q=0.7, fr;q=0.7', 'es'],
  ['en;q=0.2,fr;q=0.9', 'fr'],
  ['de;q=0', 'en'],
  ['*, de;q=0.5', 'en'],
  ['pt-BR,den,constructor,;;,fr;q=x', 'en'],
])('Accept-Language: %s gives %s', (header, language) => {
  expect(preferredLanguage(header)).toBe(language);
});

test.each(['de', 'fr', 'es'])('no text of %s is left in English, or has another placeholder', (language) => {
  const [english, translated] = [textsIn(TEXTS.en), textsIn(TEXTS[language])];
  expect(translated.filter((text) => english.includes(text))).toEqual([]);
  const placeholders = (texts: string[]) => texts.map((text) => text.match(/{.*?}/g));
  expect(placeholders(translated)).toEqual(placeholders(english));
});

test.each(LANGUAGES)('pages in %s carry no other language, and the JSON stays English', async (language) => {
  const { ask, take, service, route } = await startRig();
  const { path, cookie, ticket } = await take();
  const headers = { ...PAGE, cookie, 'accept-language': language };
  const pages = [await ask('/app/', { headers })];
  ticket.backend = undefined;
  pages.push(await ask(path, { headers }));
  service.end(ticket.uid, 'lifetime');
  pages.push(await ask(path, { headers }));
  const { json } = await ask(path, { headers: { ...headers, accept: '*/*' } });
  route({ identityHeader: 'x-user' });
  pages.push(await ask('/app/', { headers }));

  expect(pages.map(({ status }) => status)).toEqual([200, 502, 403, 401]);
  expect(json.message).toMatch(/^This address needs a ticket/);
  // Single words also occur in code.
  const foreign = LANGUAGES.filter((other) => other !== language)
    .flatMap((other) => textsIn(TEXTS[other]))
    .filter((text) => text.includes(' '));
  for (const page of pages) {
    expect([page.headers['content-language'], /<html lang="(\w+)"/.exec(page.text)?.[1]]).toEqual([
      language,
      language,
    ]);
    const html = unescaped(page.text);
    expect(foreign.filter((text) => html.includes(text))).toEqual([]);
  }
  expect(pages[2].text).toContain(TEXTS[language].ended.why.lifetime);
});

test('the pool’s language beats the browser’s', async () => {
  const { ask } = await startRig({ spec: { waitingRoom: { language: 'es' } } });
  expect((await ask('/app/', { headers: { 'accept-language': 'de' } })).text).toContain('>Un momento<');
});
