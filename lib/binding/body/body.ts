import { finished, type Readable } from 'node:stream'
import type { FastifyInstance, FastifyReply, FastifyRequest, preParsingHookHandler } from 'fastify'
import { ClientError } from '../../errors/client-error.js'
import { holdsFiles, type Shape } from '../schema/shape.js'
import { invalidBody, tooLarge } from '../values/problems.js'
import { watchAttachedParts } from './attached-parts.js'
import { restoreContentType, swapContentType } from '../../compat/content-type-swap.js'
import { parseForm } from './form.js'
import { parseJson, type Poisoning } from './json.js'
import { charsetOf, mediaKind } from './media-type.js'
import { parseMultipart, type Upload } from './multipart.js'
import { TemporaryFiles } from './temporary-files.js'
import { totalFileSize } from './upload-limits.js'

// Fastify reads JSON and forms for us, and enforces the limit. A body with files is read as a stream.
const BUFFERED_TYPE = 'application/x.fastify-gatehouse'
const STREAMED_TYPE = 'application/x.fastify-gatehouse-upload'
export const BODILESS = ['GET', 'HEAD', 'TRACE']
const bodiless = new Set(BODILESS)

const prepared = new WeakSet<FastifyInstance>()
const uploads = new WeakMap<FastifyRequest, Upload>()
/** The requests that name a `Content-Encoding` which no hook has undone. */
const stillEncoded = new WeakSet<FastifyRequest>()

const unsupported = (message = 'Unsupported Media Type'): ClientError =>
  new ClientError(415, message, 'unsupported_media_type')

/** A compressed body fails as text, which would send its author looking in the wrong place. */
function explained(error: unknown, request: FastifyRequest, bytes?: Buffer): Error {
  if (stillEncoded.has(request) && error instanceof ClientError && error.status === 400) {
    const encoding = String(request.headers['content-encoding'])
      .replace(/[^\w, -]/g, '')
      .slice(0, 32)
    return unsupported(
      `The Content-Encoding "${encoding}" is not supported. Send the body uncompressed.`,
    )
  }
  const isGzip = bytes?.[0] === 0x1f && bytes[1] === 0x8b
  return isGzip
    ? invalidBody('is compressed with gzip. Send it uncompressed, or say so in Content-Encoding')
    : (error as Error)
}

function poisoningOf({ initialConfig }: FastifyInstance): Poisoning {
  const { onProtoPoisoning = 'error', onConstructorPoisoning = 'error' } = initialConfig
  return {
    protoAction: onProtoPoisoning === 'error' ? 'error' : 'remove',
    constructorAction: onConstructorPoisoning,
  }
}

async function parseUpload(request: FastifyRequest, payload: Readable): Promise<unknown> {
  const type = restoreContentType(request)
  const upload = uploads.get(request)
  if (type === undefined || upload === undefined) throw unsupported()
  if (Number(request.headers['content-length']) > upload.totalLimit)
    throw tooLarge('The body', upload.totalLimit)
  try {
    return await parseMultipart(payload, type, upload)
  } catch (error) {
    throw explained(error, request)
  }
}

function addParsers(scope: FastifyInstance): void {
  if (scope.hasContentTypeParser(BUFFERED_TYPE)) return
  const poisoning = poisoningOf(scope)
  scope.addContentTypeParser(STREAMED_TYPE, parseUpload)
  scope.addContentTypeParser<Buffer>(
    BUFFERED_TYPE,
    { parseAs: 'buffer' },
    (request, bytes, done) => {
      const type = restoreContentType(request)
      if (type === undefined) return done(unsupported())
      let body: unknown
      try {
        const charset = charsetOf(type)
        body =
          mediaKind(type) === 'json'
            ? parseJson(bytes, charset, poisoning)
            : parseForm(bytes, charset)
      } catch (error) {
        return done(explained(error, request, bytes))
      }
      done(null, body)
    },
  )
}

function prepare(scope: FastifyInstance): void {
  if (prepared.has(scope)) return
  prepared.add(scope)
  addParsers(scope)
  // A body that is too large, or cut off, never reaches the parser.
  scope.addHook('onError', (request, _reply, _error, done) => {
    restoreContentType(request)
    done()
  })
  // The application may yet call removeAllContentTypeParsers().
  scope.addHook('onReady', (done) => {
    addParsers(scope)
    done()
  })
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
function uploadClaimer(
  scope: FastifyInstance,
  body: Shape,
  routeLimit: number | undefined,
): (request: FastifyRequest, reply: FastifyReply) => void {
  const poisoning = poisoningOf(scope)
  const bodyLimit = routeLimit ?? scope.initialConfig.bodyLimit!
  const totalLimit = routeLimit ?? bodyLimit + totalFileSize(body, bodyLimit)
  return (request, reply) => {
    uploads.set(request, { body, poisoning, bodyLimit, totalLimit, files: filesUntilEnd(reply) })
    swapContentType(request, STREAMED_TYPE)
  }
}

/**
 * The last preParsing hook of an endpoint. It gives JSON, forms and uploads to our parsers, and leaves other types alone.
 * `body` is the shape of the endpoint's body, and `routeLimit` its own `bodyLimit`.
 */
export function bodyHook(
  scope: FastifyInstance,
  body?: Shape,
  routeLimit?: number,
): preParsingHookHandler {
  prepare(scope)
  const claimMultipart =
    body && (holdsFiles(body) ? uploadClaimer(scope, body, routeLimit) : watchAttachedParts)
  return (request, reply, payload, done) => {
    const { headers } = request
    const kind = mediaKind(headers['content-type'])
    if (kind === undefined || bodiless.has(request.method)) return done()
    const encoding = headers['content-encoding']
    if (encoding && encoding !== 'identity' && payload === request.raw) stillEncoded.add(request)
    if (kind === 'multipart') claimMultipart?.(request, reply)
    else swapContentType(request, BUFFERED_TYPE)
    done()
  }
}
