// The manual's pages and links, in a clone or in an installed package.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const found = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
export const proseOf = (file) => readFileSync(file, 'utf8').replace(/^ *```[^]*?^ *```/gm, '');

export const pagesIn = (root) =>
  ['.', 'docs', 'bench'].flatMap((folder) =>
    readdirSync(join(root, folder))
      .filter((name) => name.endsWith('.md'))
      .map((name) => join(folder, name)),
  );

/** As GitHub makes them. */
const anchorsOf = (file) =>
  found(proseOf(file), /^#+ (.*)/gm).map((title) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, '')
      .replaceAll(' ', '-'),
  );

function resolves(file, link) {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(file), path) : file;
  return existsSync(target) && (anchor === undefined || anchorsOf(target).includes(anchor));
}

export const brokenLinksIn = (file) =>
  found(proseOf(file), /(?:\]\(|src=")(?!https?:)([^)"]+)/g).filter((link) => !resolves(file, link));
