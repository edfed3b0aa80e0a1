import type { Readable } from 'node:stream'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { PrivateType } from '../../compat/content-type-swap.js'
import { ClientError } from '../../errors/client-error.js'
import { invalidBody, tooLarge } from '../values/problems.js'
import { parseForm } from './form.js'
import { parseJson, type Poisoning } from './json.js'
import { charsetOf, mediaKind } from './media-type.js'
import { parseMultipart, type Upload } from './multipart.js'
import { readShortBody } from './short-body.js'

// Our body parsers, each under a private content type. body.ts chooses one for a request.

export interface PrivateTypes {
  /** JSON or a form. Fastify reads it for us, and enforces the limit. */
  readonly buffered: PrivateType
  /** JSON or a form that short-body.ts reads. */
  readonly short: PrivateType
  /** A body with files, which is read as a stream. */
  readonly streamed: PrivateType
}

type Done = (error: Error | null, body?: unknown) => void

const typesByServer = new WeakMap<object, PrivateTypes>()
const prepared = new WeakSet<FastifyInstance>()
export const uploads = new WeakMap<FastifyRequest, Upload>()
/** The requests that name a `Content-Encoding` which no hook has undone. */
export const stillEncoded = new WeakSet<FastifyRequest>()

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

export function poisoningOf({ initialConfig }: FastifyInstance): Poisoning {
  const { onProtoPoisoning = 'error', onConstructorPoisoning = 'error' } = initialConfig
  return {
    protoAction: onProtoPoisoning === 'error' ? 'error' : 'remove',
    constructorAction: onConstructorPoisoning,
  }
}

function parseBytes(
  request: FastifyRequest,
  type: string,
  bytes: Buffer,
  poisoning: Poisoning,
  done: Done,
): void {
  let body: unknown
  try {
    const charset = charsetOf(type)
    body =
      mediaKind(type) === 'json' ? parseJson(bytes, charset, poisoning) : parseForm(bytes, charset)
  } catch (error) {
    return done(explained(error, request, bytes))
  }
  done(null, body)
}

async function parseUpload(
  request: FastifyRequest,
  type: string | undefined,
  payload: Readable,
): Promise<unknown> {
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

/** Each parser refuses a request that we did not claim, whose client sent the private type itself. */
function addParsers(scope: FastifyInstance, { buffered, short, streamed }: PrivateTypes): void {
  if (scope.hasContentTypeParser(buffered.name)) return
  const poisoning = poisoningOf(scope)
  scope.addContentTypeParser<Buffer>(
    buffered.name,
    { parseAs: 'buffer' },
    (request, bytes, done) => {
      const type = buffered.release(request)
      if (type === undefined) return done(unsupported())
      parseBytes(request, type, bytes, poisoning, done)
    },
  )
  scope.addContentTypeParser(short.name, (request, _payload, done) => {
    const type = short.release(request)
    if (type === undefined) return done(unsupported())
    readShortBody(request, done, (bytes) => parseBytes(request, type, bytes, poisoning, done))
  })
  scope.addContentTypeParser(streamed.name, (request: FastifyRequest, payload: Readable) =>
    parseUpload(request, streamed.release(request), payload),
  )
}

function privateTypesOf({ server }: FastifyInstance): PrivateTypes {
  if (!typesByServer.has(server)) {
    typesByServer.set(server, {
      buffered: new PrivateType('application/x.fastify-gatehouse'),
      short: new PrivateType('application/x.fastify-gatehouse-short'),
      streamed: new PrivateType('application/x.fastify-gatehouse-upload'),
    })
  }
  return typesByServer.get(server)!
}

/** Gives the scope our parsers, and returns their types. */
export function prepareParsers(scope: FastifyInstance): PrivateTypes {
  const types = privateTypesOf(scope)
  if (prepared.has(scope)) return types
  prepared.add(scope)
  addParsers(scope, types)
  // A body that is too large, or cut off, never reaches the parser. Any of the types can release any claim.
  scope.addHook('onError', (request, _reply, _error, done) => {
    types.buffered.release(request)
    done()
  })
  // The application may yet call removeAllContentTypeParsers().
  scope.addHook('onReady', (done) => {
    addParsers(scope, types)
    done()
  })
  return types
}
