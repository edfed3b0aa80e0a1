import t from 'tap'
import { compileErrorsOf } from '../../support/compile-errors.js'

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
    const errors = compileErrorsOf(t, source)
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
