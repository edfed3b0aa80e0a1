import { createHmac, generateKeyPairSync, sign } from 'node:crypto'
import { Type } from '@sinclair/typebox'

export const SECRET = 'a secret for the benchmark, of 32 bytes or more'
export const ALLOWED = { roles: ['sales'], permissions: ['orders:read'] }

/**
 * For both sides of a comparison with plain Fastify. Each route and plugin emits events as it loads. From about eight
 * of them on, V8 has seen those in EventEmitter, and every later request costs some 700 instructions more. With fewer
 * routes, one side could be over that line and the other under it.
 */
export const ROUTES = 20

function makeSchemas() {
  const Params = Type.Object({ orderId: Type.Integer() })
  const Query = Type.Object({ sort: Type.String() })
  const Found = Type.Object({ id: Type.Integer(), paid: Type.Boolean(), sort: Type.String() })
  const Created = Type.Object({ lines: Type.Integer() })
  const Order = Type.Object({
    customer: Type.Object({ name: Type.String({ maxLength: 100 }), city: Type.String() }),
    note: Type.Optional(Type.String()),
    lines: Type.Array(
      Type.Object({
        sku: Type.String(),
        title: Type.String(),
        quantity: Type.Integer({ minimum: 1 }),
        price: Type.Number(),
        gift: Type.Boolean(),
      }),
    ),
  })
  const Find = Type.Object({ ...Params.properties, ...Query.properties })
  return { Params, Query, Found, Created, Order, Find, Create: Type.Object({ body: Order }) }
}

const SHARED = makeSchemas()
/** Fastify compiles a validator once for each schema object, so sharing them shortens its start. */
export const schemasFor = (own) => (own ? makeSchemas() : SHARED)

/** About 1 kB. */
export const ORDER = JSON.stringify({
  customer: { name: 'Example Trading Company', city: 'Rotterdam' },
  note: 'Leave it at the side door.',
  lines: Array.from({ length: 10 }, (_, line) => ({
    sku: `SKU-10${line}`,
    title: `Recycled paper, grade ${line}`,
    quantity: line + 1,
    price: 4.25,
    gift: false,
  })),
})

export const Products = Type.Array(
  Type.Object({
    id: Type.Integer(),
    title: Type.String(),
    price: Type.Number(),
    inStock: Type.Boolean(),
  }),
)

/** Parsed, as rows from a database are. */
export const PRODUCTS = JSON.parse(
  JSON.stringify(
    Array.from({ length: 50 }, (_, row) => ({
      id: row + 1,
      title: `Recycled paper, grade ${row}`,
      price: row + 0.25,
      inStock: row % 3 > 0,
    })),
  ),
)

export const FIND = { path: '/orders/42?sort=date', answer: { id: 42, paid: true, sort: 'date' } }
export const LIST = { path: '/products', answer: PRODUCTS }
export const CREATE = {
  method: 'POST',
  path: '/orders',
  headers: { 'content-type': 'application/json' },
  body: ORDER,
  answer: { lines: 10 },
}
export const HEALTH = { path: '/health', answer: { ok: true } }

export function wireText({ method = 'GET', path, headers, body = '' }) {
  const length = body ? { 'content-length': Buffer.byteLength(body) } : {}
  const lines = Object.entries({ host: '127.0.0.1', ...headers, ...length }).map(
    ([name, value]) => `${name}: ${value}\r\n`,
  )
  return `${method} ${path} HTTP/1.1\r\n${lines.join('')}\r\n${body}`
}

const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url')
const unsigned = (alg, claims) =>
  `${encode({ alg, typ: 'JWT' })}.${encode({ exp: Math.floor(Date.now() / 1000) + 7200, ...claims })}`

export function rsaSigner() {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 })
  const bearer = (claims) => {
    const input = unsigned('RS256', claims)
    return `Bearer ${input}.${sign('sha256', Buffer.from(input), privateKey).toString('base64url')}`
  }
  return { publicKey: publicKey.export({ type: 'spki', format: 'pem' }), bearer }
}

export function hmacBearer(claims) {
  const input = unsigned('HS256', claims)
  return `Bearer ${input}.${createHmac('sha256', SECRET).update(input).digest('base64url')}`
}
