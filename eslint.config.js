import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import globals from 'globals'
import tseslint from 'typescript-eslint'

// The folders of lib/ that each one imports directly. A folder may also import what its imports may.
const layers = {
  errors: [],
  options: ['errors'],
  async: ['errors'],
  compat: ['options', 'async'],
  policy: ['options', 'async'],
  binding: ['policy', 'compat'],
  patterns: ['errors'],
  credentials: ['options', 'async', 'compat'],
  authentication: ['policy', 'credentials', 'compat'],
  context: ['authentication'],
  plan: ['context', 'binding', 'patterns'],
  pipeline: ['plan'],
  routing: ['pipeline'],
  schemes: ['context'],
  accounts: ['routing', 'schemes'],
  access: ['plan'],
  openapi: ['access'],
  cli: ['access'],
  adapters: ['policy', 'compat'],
  client: ['policy'],
  testing: ['pipeline', 'access'],
}
const inBrowser = ['errors', 'options', 'async', 'policy', 'client']

const assignmentAsValue = {
  selector: 'AssignmentExpression:not(ExpressionStatement > *, ForStatement > *)',
  message: 'Assign in a statement of its own.',
}

const reachable = (folder) => [folder, ...layers[folder].flatMap(reachable)]

function importDirections(folder) {
  const forbidden = Object.keys(layers).filter((other) => !reachable(folder).includes(other))
  const patterns = [
    {
      regex: `^(\\.\\./)+((${forbidden.join('|')})/|plugin\\.js$|index\\.js$)|^fastify-gatehouse`,
      message: `lib/${folder} may import only: ${[...new Set(reachable(folder))].join(', ')}.`,
    },
  ]
  const rules = { 'no-restricted-imports': ['error', { patterns }] }
  if (inBrowser.includes(folder)) {
    patterns.push({
      regex: '^[^.]',
      message: `lib/${folder} runs in a browser: no package and no Node module.`,
    })
    rules['no-restricted-globals'] = ['error', 'process', 'Buffer', 'require']
    rules['no-new-func'] = 'error'
  }
  return { files: [`lib/${folder}/**`], rules }
}

export default defineConfig(
  { ignores: ['dist', '.tap', 'coverage', '.stryker-tmp', 'reports', '**/node_modules'] },
  js.configs.recommended,
  tseslint.configs.recommendedTypeChecked,
  {
    languageOptions: {
      parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      'no-nested-ternary': 'error',
      'no-restricted-syntax': ['error', assignmentAsValue],
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['lib/**'],
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      'no-restricted-syntax': [
        'error',
        assignmentAsValue,
        { selector: 'ExportAllDeclaration', message: 'Export name by name.' },
        {
          selector: 'ExportNamedDeclaration > VariableDeclaration[kind!="const"]',
          message: 'The build reads an export once. Export a function that gives the value.',
        },
      ],
    },
  },
  Object.keys(layers).map(importDirections),
  {
    files: ['test/**', 'examples/**', 'bench/**'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^(\\.\\./)+lib/', message: 'Import from a public entry point.' }] },
      ],
    },
  },
  {
    // Tests carry no annotations, and pass wrong values on purpose.
    files: ['test/**'],
    rules: {
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-unsafe-argument': 'off',
      '@typescript-eslint/no-unsafe-assignment': 'off',
      '@typescript-eslint/no-unsafe-call': 'off',
      '@typescript-eslint/no-unsafe-member-access': 'off',
      '@typescript-eslint/no-unsafe-return': 'off',
      '@typescript-eslint/require-await': 'off',
      '@typescript-eslint/no-implied-eval': 'off',
      '@typescript-eslint/no-unnecessary-type-assertion': 'off',
      // tap queues each t.test() itself.
      '@typescript-eslint/no-floating-promises': ['error', { allowForKnownSafeCalls: ['test'] }],
    },
  },
  {
    files: ['**/*.{js,mjs,cjs}'],
    extends: [tseslint.configs.disableTypeChecked],
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
  },
)
