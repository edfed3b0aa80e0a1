import t from 'tap'
import { compileErrorsOf } from '../support/compile-errors.js'

const source = `
import { Type } from '@sinclair/typebox'
import { Controller, Get, defineEndpoint, defineResources, me, ok, type Context } from 'fastify-gatehouse'
const ById = Type.Object({ id: Type.Integer() })
const Order = Type.Object({ id: Type.Integer(), tags: Type.Array(Type.String()) })
@Controller()
export class Orders<Row extends { id: number; tags: string[] }> {
  @Get('/', { output: Order })
  async fitsThoughGeneric(): Promise<Row> { throw new Error() }
  @Get('/', { output: Order })
  async *fitsAsStream() { yield { id: 1, tags: ['a'] } }
  @Get('/:id', { input: ById })
  wrongInput(input: { id: string }) { return input }
  @Get('/', { output: Order })
  async missingProperty() { return { id: 1 } }
  @Get('/', { output: Order })
  wrongItems() { return ok({ id: 1, tags: [1] }) }
  @Get('/', { load: () => ok({ id: 1 }) })
  wrongResource(_input: unknown, ctx: Context<{ total: number }>) { return ctx.resource }
}
const { doc } = defineResources({ doc: { table: 'docs', columns: { id: 'integer', ownerId: 'text' } } })
const route = { method: 'GET', url: '/', handler: () => 1 } as const
const authorize = doc.where({ ownerId: me.id })
defineEndpoint({ ...route, authorize, load: async (): Promise<any> => ({}) })
defineEndpoint({ ...route, authorize, load: async () => [{ id: 1, ownerId: 'a' }].at(0) })
defineEndpoint({ ...route, authorize, load: () => ({ id: 1 }) })`

t.test(
  'a method or a load that disagrees with its route gets an error with the property',
  async (t) => {
    const errors = compileErrorsOf(t, source)
    t.match(errors.pop(), "Property 'ownerId' is missing")
    t.equal(errors.length, 4)
    t.match(errors, [
      'does not give input.id as',
      'result.tags does not fit',
      'result.tags[] does not fit',
      'does not give ctx.resource.total as',
    ])
    for (const error of errors) t.ok(error.length < 900 && !error.includes('FastifyReply'), error)
  },
)
