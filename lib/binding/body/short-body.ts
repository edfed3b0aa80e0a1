import { IncomingMessage } from 'node:http'
import type { FastifyRequest } from 'fastify'
import { bodyLimitOf } from '../../compat/route-context.js'
import { mediaKind } from './media-type.js'

// Fastify copies a body before it hands over the bytes, which costs a short one more than validating it does. So we
// read a short body ourselves in the plainest case. The answers are those of Fastify's reader, which gets all others.

/** A body of this length takes little memory, even if it arrives a byte at a time. */
const MAX_LENGTH = 2048

type StreamError = Error & { statusCode?: unknown }

/** Not a request of `inject` or HTTP/2, nor a stream that a hook has made to give text or a decoded body. */
function isPlainStream({ raw }: FastifyRequest): boolean {
  if (raw.constructor !== IncomingMessage) return false
  return raw.readableEncoding === null && !('receivedEncodedLength' in raw)
}

/** Whether the request has JSON or a form, uncompressed, whose declared length is short and within the limit. */
export function hasShortBody(request: FastifyRequest): boolean {
  const { headers } = request
  const kind = mediaKind(headers['content-type'])
  if (kind !== 'json' && kind !== 'form') return false
  if (headers['content-length'] === undefined || headers['content-encoding'] !== undefined)
    return false
  const length = Number(headers['content-length'])
  return length <= MAX_LENGTH && length <= bodyLimitOf(request) && isPlainStream(request)
}

/** Node ends a body at its Content-Length, so this needs a hook that changed the header or took some of the bytes. */
function wrongLength(): Error {
  return Object.assign(new RangeError('Request body size did not match Content-Length'), {
    name: 'FastifyError',
    code: 'FST_ERR_CTP_INVALID_CONTENT_LENGTH',
    statusCode: 400,
  })
}

/** A connection that broke is not the server's fault. */
function withStatus(error: StreamError): Error {
  const hasStatus = typeof error.statusCode === 'number' && error.statusCode >= 400
  return hasStatus ? error : Object.assign(error, { statusCode: 400 })
}

/** For a request that `hasShortBody`. It calls one of the two functions, once. */
export function readShortBody(
  request: FastifyRequest,
  onError: (error: Error) => void,
  onBytes: (bytes: Buffer) => void,
): void {
  const { raw } = request
  const length = Number(request.headers['content-length'])
  const chunks: Buffer[] = []
  let received = 0

  function take(chunk: Buffer): void {
    received += chunk.length
    if (received <= length) chunks.push(chunk)
    else fail(wrongLength())
  }

  function end(): void {
    if (received !== length) return fail(wrongLength())
    stopListening()
    onBytes(chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks))
  }

  function fail(error: StreamError): void {
    stopListening()
    onError(withStatus(error))
  }

  function stopListening(): void {
    raw.off('data', take).off('end', end).off('error', fail)
  }

  raw.on('data', take).on('end', end).on('error', fail).resume()
}
