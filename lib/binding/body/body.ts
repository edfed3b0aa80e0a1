import { finished, type Readable } from 'node:stream'
import type { FastifyInstance, FastifyReply, FastifyRequest, preParsingHookHandler } from 'fastify'
import { bodilessMethodsOf, BODY_HOOK_NAME } from '../../compat/route-context.js'
import { holdsFiles, type Shape } from '../schema/shape.js'
import { watchAttachedParts } from './attached-parts.js'
import { mediaKind } from './media-type.js'
import { poisoningOf, prepareParsers, stillEncoded, uploads } from './parsers.js'
import { hasShortBody } from './short-body.js'
import { TemporaryFiles } from './temporary-files.js'
import { totalFileSize } from './upload-limits.js'

export const BODILESS = ['GET', 'HEAD', 'TRACE']
const bodiless = new Set(BODILESS)

type Claim = (request: FastifyRequest, reply: FastifyReply) => void

/** Two ways to give JSON, forms and uploads to our parsers. Both leave other types alone. */
interface BodyClaimer {
  /** The last preParsing hook of an endpoint. */
  readonly hook: preParsingHookHandler
  /** In place of `hook`, where Fastify runs no preParsing hook, and so nothing can replace the body's stream. */
  readonly withoutHooks: Claim
}

/** The files last until the response has been sent, or the client has gone. */
function filesUntilEnd({ raw, log }: FastifyReply): TemporaryFiles {
  const files = new TemporaryFiles()
  // An HTTP/2 response does not say that it has already closed. Its stream does.
  finished((raw as { stream?: Readable }).stream ?? raw, { readable: false }, () => {
    files.remove().catch((err: unknown) => log.error({ err }, 'An upload could not be removed.'))
  })
  return files
}

/** Makes the function that takes a multipart request over for a body with files. */
function uploadClaimer(scope: FastifyInstance, body: Shape, routeLimit: number | undefined): Claim {
  const poisoning = poisoningOf(scope)
  const bodyLimit = routeLimit ?? scope.initialConfig.bodyLimit!
  const totalLimit = routeLimit ?? bodyLimit + totalFileSize(body, bodyLimit)
  const { streamed } = prepareParsers(scope)
  return (request, reply) => {
    uploads.set(request, { body, poisoning, bodyLimit, totalLimit, files: filesUntilEnd(reply) })
    streamed.claim(request)
  }
}

/** `body` is the shape of the endpoint's body, and `routeLimit` its own `bodyLimit`. */
export function bodyClaimer(
  scope: FastifyInstance,
  body?: Shape,
  routeLimit?: number,
): BodyClaimer {
  const { buffered, short } = prepareParsers(scope)
  const claimMultipart =
    body && (holdsFiles(body) ? uploadClaimer(scope, body, routeLimit) : watchAttachedParts)
  const neverParsed = bodilessMethodsOf(scope)

  /** A claim lasts until one of our parsers runs, so a request that reaches none must not be claimed. */
  function isBodiless({ method }: FastifyRequest): boolean {
    return bodiless.has(method) || neverParsed?.has(method) === true
  }

  function claim(request: FastifyRequest, reply: FastifyReply, payload: Readable): void {
    const { headers } = request
    const kind = mediaKind(headers['content-type'])
    if (kind === undefined || isBodiless(request)) return
    const encoding = headers['content-encoding']
    if (encoding && encoding !== 'identity' && payload === request.raw) stillEncoded.add(request)
    if (kind === 'multipart') claimMultipart?.(request, reply)
    else buffered.claim(request)
  }

  function withoutHooks(request: FastifyRequest, reply: FastifyReply): void {
    if (!isBodiless(request) && hasShortBody(request)) short.claimLast(request)
    else claim(request, reply, request.raw)
  }

  const hook: preParsingHookHandler = (request, reply, payload, done) => {
    claim(request, reply, payload)
    done()
  }
  Object.defineProperty(hook, 'name', { value: BODY_HOOK_NAME })
  return { hook, withoutHooks }
}
