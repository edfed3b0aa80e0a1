import type { FastifyRequest } from 'fastify'
import { routeContextEntry } from './route-context.js'

// Fastify picks a parser by scope and content type, never by route. So an endpoint's request goes by a private type
// from just before Fastify picks one until our parser has it.

const SENT_TYPE = Symbol('fastify-gatehouse.contentType')

type Request = FastifyRequest & Record<symbol, unknown>

/** From 5.9, Fastify keeps the parsed header on the request under `key`, and that outranks the header itself. */
interface ParsedType {
  readonly key: symbol
  readonly value: unknown
}

/** Has the getter `request.mediaType` parse a type for a stand-in, and looks where it put the result. */
function parsedByFastify(request: FastifyRequest, type: string): ParsedType | 'not kept' {
  const standIn: Record<symbol, { mediaType?: string } | undefined> = Object.fromEntries([
    routeContextEntry(request),
    ['headers', { 'content-type': type }],
  ])
  Reflect.get(request, 'mediaType', standIn)
  const key = Object.getOwnPropertySymbols(standIn).find((key) => standIn[key]?.mediaType === type)
  return key === undefined ? 'not kept' : { key, value: standIn[key] }
}

function setHeader(request: Request, type: string): void {
  request.raw.headers['content-type'] = type
  // Headers that a hook assigned to the request are laid over the raw ones.
  if (request.headers['content-type'] !== type)
    request.headers = { ...request.headers, 'content-type': type }
}

/** A content type that only our parser knows. Each application needs its own, since it may have its own Fastify. */
export class PrivateType {
  #parsed: ParsedType | 'not kept' | undefined = undefined

  constructor(readonly name: string) {}

  /** Makes Fastify give this request to the parser of the private type, unless a later hook sets another. */
  claim(given: FastifyRequest): void {
    const request = given as Request
    request[SENT_TYPE] = request.headers['content-type']
    setHeader(request, this.name)
    this.#forgetParsed(request)
  }

  /** The same where no hook runs before the parser. It is faster, because it can leave the header alone. */
  claimLast(given: FastifyRequest): void {
    const request = given as Request
    const parsed = this.#parsedFor(request)
    if (parsed === 'not kept') return this.claim(request)
    request[SENT_TYPE] = request.headers['content-type']
    request[parsed.key] = parsed.value
  }

  /**
   * Gives a claimed request its own type back, and returns that type. Returns `undefined` for a request that was not
   * claimed, such as one whose client sent the private type itself.
   */
  release(given: FastifyRequest): string | undefined {
    const request = given as Request
    const type = request[SENT_TYPE] as string | undefined
    if (type === undefined) return undefined
    if (request.raw.headers['content-type'] !== type) setHeader(request, type)
    this.#forgetParsed(request)
    return type
  }

  #parsedFor(request: Request): ParsedType | 'not kept' {
    this.#parsed ??= parsedByFastify(request, this.name)
    return this.#parsed
  }

  #forgetParsed(request: Request): void {
    const parsed = this.#parsedFor(request)
    if (parsed !== 'not kept') request[parsed.key] = undefined
  }
}
