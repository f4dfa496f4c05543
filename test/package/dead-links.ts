import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The Markdown pages of a clone or of an installed package, by their paths from its root. */
export function pagesIn(root: string): string[] {
  const docs = readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' });
  return ['README.md', 'CONTRIBUTING.md', ...docs.map((path) => `docs/${path}`)]
    .filter((path) => path.endsWith('.md'))
    .sort();
}

const proseOf = (page: string) => readFileSync(page, 'utf8').replaceAll(/^```.*?^```$/gms, '');

/** As GitHub makes them from the headings. */
function anchorsOf(page: string): string[] {
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replaceAll(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

/** The page's links to a file or a heading that is not there. Links to other sites are not followed. */
export function deadLinks(page: string): string[] {
  return [...proseOf(page).matchAll(/\]\((?!https?:)(([^)#]*)(?:#([^)]*))?)\)/g)]
    .filter(([, , file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
    })
    .map(([, link]) => `${page}: ${link}`);
}
