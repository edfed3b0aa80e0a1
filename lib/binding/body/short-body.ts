import { IncomingMessage } from 'node:http'
import type { FastifyRequest } from 'fastify'
import { bodyLimitOf } from '../../compat/route-context.js'
import { invalidBody } from '../values/problems.js'

// Fastify copies a body before it hands over the bytes, which costs a short one more than validating it does. A short
// body straight from an HTTP/1 socket needs none of Fastify's care: Node ends it after exactly Content-Length bytes.

/** Even sent a byte at a time, so few take little memory. */
const MAX_LENGTH = 2048

/** `NaN` for a body that is sent in chunks. */
function declaredLength({ raw }: FastifyRequest): number {
  return Number(raw.headers['content-length'])
}

export function hasShortBody(request: FastifyRequest): boolean {
  const { raw } = request
  const length = declaredLength(request)
  const isFromSocket = raw.constructor === IncomingMessage && raw.readableEncoding === null
  return isFromSocket && length <= MAX_LENGTH && length <= bodyLimitOf(request)
}

/** Calls one of the two functions, once. It checks the length all the same, since a hook can change a header. */
export function readShortBody(
  request: FastifyRequest,
  onError: (error: Error) => void,
  onBytes: (bytes: Buffer) => void,
): void {
  const { raw } = request
  const length = declaredLength(request)
  const chunks: Buffer[] = []
  let received = 0

  function onData(chunk: Buffer): void {
    chunks.push(chunk)
    received += chunk.length
    if (received > MAX_LENGTH) onEnd()
  }

  function onEnd(error?: Error): void {
    raw.off('data', onData).off('end', onEnd).off('error', onEnd)
    // A connection that broke is not the server's fault.
    if (error !== undefined) onError(Object.assign(error, { statusCode: 400 }))
    else if (received !== length) onError(invalidBody('must be as long as Content-Length says'))
    else onBytes(chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks))
  }

  raw.on('data', onData).on('end', onEnd).on('error', onEnd).resume()
}
