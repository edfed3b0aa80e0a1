// V8 assumes that a module's top-level `var` and `function` can change, so optimized code loads and checks one at each
// use. Inside a function it can see that they never do. That saves a request about one percent.

const IMPORT = /^import (?:(?:(\w+)|\{([^}]*)\}) from )?"[^"]+";\n/gm
const EXPORTS = /^export \{([^}]*)\};\n$/m

/** Of a list such as `a, b as c`: the names before each `as`, or those after it. */
function namesIn(list: string, side: 'before' | 'after'): string[] {
  const entries = list.split(',').map((entry) => entry.trim().split(' as '))
  return [...new Set(entries.map((names) => (side === 'before' ? names[0]! : names.at(-1)!)))]
}

/**
 * Moves the code of one of esbuild's chunks into a function, which takes its imports and returns its exports. Each
 * is read once, so none may be assigned later: ESLint forbids `export let` in lib/. A bundler can drop no part of the
 * result.
 */
export function inFunctionScope(chunk: string): string {
  const imports = [...chunk.matchAll(IMPORT)]
  const [exportStatement, exportList] = EXPORTS.exec(chunk)!
  const imported = imports
    .flatMap(([, single, list]) => single ?? (list === undefined ? [] : namesIn(list, 'after')))
    .join(', ')
  const exported = namesIn(exportList!, 'before').join(', ')
  return [
    ...imports.map(([statement]) => statement.trimEnd()),
    `const { ${exported} } = ((${imported}) => {`,
    chunk.replace(IMPORT, '').replace(EXPORTS, ''),
    `return { ${exported} };`,
    `})(${imported});`,
    exportStatement,
  ].join('\n')
}
