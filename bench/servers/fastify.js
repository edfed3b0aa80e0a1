import Fastify from 'fastify'
import { PRODUCTS, Products, schemasFor } from '../fixtures.js'

/** The routes as a Fastify user writes them, with schemas for input and output. */
export function addRoutes(app, guard = {}, base = '', ownSchemas = false) {
  const { Created, Found, Order, Params, Query } = schemasFor(ownSchemas)
  const schema = { params: Params, querystring: Query, response: { 200: Found } }
  app.get(`${base}/orders/:orderId`, { ...guard, schema }, ({ params, query }) => ({
    id: params.orderId,
    paid: true,
    sort: query.sort,
  }))
  app.post(
    `${base}/orders`,
    { ...guard, schema: { body: Order, response: { 200: Created } } },
    ({ body }) => ({
      lines: body.lines.length,
    }),
  )
  return app
}

export default ({ routes = 2, ownSchemas }, app = Fastify()) => {
  addRoutes(app).get('/health', () => ({ ok: true }))
  app.get('/products', { schema: { response: { 200: Products } } }, () => PRODUCTS)
  app.get('/unfiltered', () => PRODUCTS)
  for (let area = 1; area < routes / 2; area++) addRoutes(app, {}, `/area${area}`, ownSchemas)
  return app
}
