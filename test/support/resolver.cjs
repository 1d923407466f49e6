// Jest evaluates every imported module again for each suite, inside a slow node:vm context, which took about half of
// the quick suites' CPU time. This resolver has Node.js itself load the product (from dist/) and the packages that
// tests import, once in each worker. A suite imports a generated file that re-exports them. environment.js turns this
// on for each suite.
const { createHash } = require('node:crypto');
const { existsSync, mkdirSync, renameSync, writeFileSync } = require('node:fs');
const { isBuiltin } = require('node:module');
const { dirname, join, relative, resolve, sep } = require('node:path');
const { pathToFileURL } = require('node:url');

const ROOT = resolve(__dirname, '../..');
const CACHE = join(ROOT, 'node_modules/.cache/test-reexports');

// The @openid4vc and @sd-jwt packages change zod's messages for the whole process, which would reach every later suite.
const STAYS_IN_JEST = /^@(jest|openid4vc|sd-jwt)\//;

const isInside = (folder, path) => (path + sep).startsWith(join(ROOT, folder) + sep);
const isTestCode = (folder) => isInside('test', folder) && !folder.includes('node_modules');

/** Imports name a TypeScript file by the name that it has once it is compiled. */
function resolveInJest(request, options) {
  const source = request.startsWith('.') && resolve(options.basedir, request.replace(/\.js$/, '.ts'));
  return options.defaultResolver(source && existsSync(source) ? source : request, options);
}

/** What Node.js should import for this request, or undefined if Jest should load it. */
function findNativeSpecifier(request, { basedir, conditions }) {
  if (!conditions?.includes('load-outside-jest')) return undefined;
  if (!isTestCode(basedir) || isBuiltin(request) || STAYS_IN_JEST.test(request)) return undefined;
  if (/^[@a-z]/.test(request) && !request.startsWith('file:')) return request;
  const path = resolve(basedir, request);
  return isInside('src', path) ? pathToFileURL(join(ROOT, 'dist', relative(join(ROOT, 'src'), path))).href : undefined;
}

async function writeReexports(specifier) {
  const names = Object.keys(await import(specifier));
  const text = [
    `const loaded = await globalThis.importOutsideJest(${JSON.stringify(specifier)});`,
    ...names.map((name, index) => {
      const quoted = JSON.stringify(name);
      return `const export${index} = loaded[${quoted}]; export { export${index} as ${quoted} };`;
    }),
  ].join('\n');
  const file = join(CACHE, `${createHash('sha256').update(text).digest('hex')}.mjs`);
  if (!existsSync(file)) {
    mkdirSync(dirname(file), { recursive: true });
    // Other workers must never read half a file.
    writeFileSync(`${file}.${process.pid}`, text);
    renameSync(`${file}.${process.pid}`, file);
  }
  return file;
}

module.exports = {
  sync: resolveInJest,
  async async(request, options) {
    const specifier = findNativeSpecifier(request, options);
    return specifier === undefined ? resolveInJest(request, options) : writeReexports(specifier);
  },
};
