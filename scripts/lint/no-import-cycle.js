// An ESLint rule against import cycles. eslint-plugin-import's rule ignores type imports, which tangle code just as much.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const toSourceFile = (importer, specifier) => resolve(dirname(importer), specifier.replace(/\.js$/, '.ts'));

function readImports(file) {
  if (!existsSync(file)) return [];
  return ts
    .preProcessFile(readFileSync(file, 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => toSourceFile(file, fileName));
}

const importsByFile = new Map();

/** The shortest chain of imports from `start` to `goal`, if there is one. */
function findChain(start, goal) {
  const chains = new Map([[start, [start]]]);
  for (const [file, chain] of chains) {
    if (file === goal) return chain;
    if (!importsByFile.has(file)) importsByFile.set(file, readImports(file));
    for (const next of importsByFile.get(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return undefined;
}

export const noImportCycle = {
  meta: { type: 'problem', messages: { cycle: 'This import makes a cycle: {{chain}}.' } },
  create(context) {
    // An editor keeps this module loaded while files change.
    importsByFile.delete(context.filename);
    function check({ source }) {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const files = findChain(toSourceFile(context.filename, source.value), context.filename);
      const chain = files?.map((file) => relative(context.cwd, file)).join(' -> ');
      if (chain) context.report({ node: source, messageId: 'cycle', data: { chain } });
    }
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
};
