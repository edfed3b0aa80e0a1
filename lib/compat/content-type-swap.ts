import type { FastifyRequest } from 'fastify'
import { routeContextEntry } from './route-context.js'

// Fastify picks a parser by scope and content type, never by route. So an endpoint's request goes by a private type
// from its last preParsing hook until our parser has it.

const SENT_TYPE = Symbol('fastify-gatehouse.contentType')

type Request = FastifyRequest & Record<symbol, unknown>

/** From 5.9, Fastify keeps the parsed header on the request under `key`, and that outranks the header itself. */
interface ParsedType {
  readonly key: symbol
  readonly value: unknown
}

/** Has the getter `request.mediaType` parse a type for a stand-in, and looks where it put the result. */
function parsedByFastify(request: FastifyRequest, type: string): ParsedType | null {
  const standIn: Record<symbol, { mediaType?: string } | undefined> = Object.fromEntries([
    routeContextEntry(request),
    ['headers', { 'content-type': type }],
  ])
  Reflect.get(request, 'mediaType', standIn)
  const key = Object.getOwnPropertySymbols(standIn).find((key) => standIn[key]?.mediaType === type)
  return key === undefined ? null : { key, value: standIn[key] }
}

function setHeader(request: Request, type: string): void {
  request.raw.headers['content-type'] = type
  // Headers that a hook assigned to the request are laid over the raw ones.
  if (request.headers['content-type'] !== type)
    request.headers = { ...request.headers, 'content-type': type }
}

/** A content type that only our parser knows. Each application needs its own, since it may have its own Fastify. */
export class PrivateType {
  /** `null` where Fastify goes by the header alone, and `undefined` before the first request. */
  #parsed: ParsedType | null | undefined = undefined

  constructor(readonly name: string) {}

  /** Makes Fastify give this request to the parser of the private type. */
  claim(given: FastifyRequest): void {
    const request = given as Request
    if (this.#parsed === undefined) this.#parsed = parsedByFastify(request, this.name)
    if (this.#parsed === null) {
      request[SENT_TYPE] = request.headers['content-type']
      setHeader(request, this.name)
    } else {
      request[this.#parsed.key] = this.#parsed.value
    }
  }

  /** Gives the request back the type that was sent. It does nothing to one that was not claimed. */
  release(given: FastifyRequest): void {
    const request = given as Request
    if (this.#parsed) request[this.#parsed.key] = undefined
    else if (request[SENT_TYPE] !== undefined) setHeader(request, request[SENT_TYPE] as string)
  }
}
