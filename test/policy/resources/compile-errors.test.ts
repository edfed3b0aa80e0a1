import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import t from 'tap'
import ts from 'typescript'

const source = `
import { allOf, anyOf, defineResources, not, role } from 'fastify-gatehouse/policy'
const { doc, folder } = defineResources({
  doc: { columns: { folderId: 'integer' }, relations: { folder: { one: 'folder', by: 'folderId' } } },
  folder: { columns: { id: 'integer' } },
})
doc.some('shares', role('a'))
folder.via('parent', role('a'))
doc.along('folder', role('a'))
doc.via('foldr', role('a'))
anyOf(doc.where({ folderId: 1 }), folder.where({ id: 1 }))
allOf(role('a'), 'a.name', not(doc.where({ folderId: 1 })), anyOf(role('b'), folder.where({ id: 1 })))`

t.test(
  'a relation that the resource lacks, or a mix of resources, is a compile error that says so',
  async (t) => {
    const file = join(t.testdir({ 'policies.mts': source }), 'policies.mts')
    const root = fileURLToPath(new URL('../../..', import.meta.url))
    const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), (path) =>
      ts.sys.readFile(path),
    )
    const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root)
    const program = ts.createProgram([file], options)
    const errors = program
      .getSemanticDiagnostics(program.getSourceFile(file))
      .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))
    t.equal(errors.length, 6)
    t.match(errors, [
      'no `many` relation',
      'no `one` relation',
      'no relation to itself',
      '"folder"',
    ])
    for (const error of errors.slice(4)) {
      t.match(error, /^Argument of type 'Policy<.*"folder".*PolicyAboutTheSameResource<.*"doc"/)
    }
  },
)
