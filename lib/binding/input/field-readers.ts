import type { FastifyRequest } from 'fastify'
import { isRecord } from '../../options/checks.js'
import { mediaKind } from '../body/media-type.js'
import { compileJsonReader, isAlwaysSent } from '../generated/json-reader.js'
import { unspelled } from '../schema/naming.js'
import { alternatives, fallbackOf, isNullable, mayBeAbsent } from '../schema/shape.js'
import { nest } from '../values/brackets.js'
import { isGroup, JsonPart } from '../values/containers.js'
import { fault } from '../values/faults.js'
import { FAILED, type Convert, type Walk } from '../values/walk.js'
import type { Field } from './fields.js'
import { propertyReader, readerOf } from './reader.js'
import { TEXT_SOURCES } from './text-sources.js'

/** Gives a field's value, `undefined` to leave it out, or `FAILED`. */
export type ReadField = (request: FastifyRequest, walk: Walk) => unknown

const CSRF_FIELD = '_csrf'
const UNPARSED = fault('type', 'must be sent as application/json or as a form', { type: 'object' })
const WRAPPER = fault(
  'additionalProperties',
  'stands for the whole body. Send what it holds as the body, with nothing around it',
)

function textField(field: Field, source: keyof typeof TEXT_SOURCES): ReadField {
  const lookup = TEXT_SOURCES[source].lookup(field)
  const { convert, omitted } = propertyReader(field, 'text', true)
  // A query cannot spell an object with nothing in it.
  const omittedIsEmpty =
    field.deep &&
    !field.required &&
    !mayBeAbsent(field) &&
    !fallbackOf(field.shape) &&
    !isNullable(field.shape)
  const readEmpty = readerOf.text(field.shape)
  return (request, walk) => {
    const given = lookup(request)
    if (given !== undefined) return convert(given, walk)
    return omittedIsEmpty ? readEmpty({}, walk) : omitted(walk)
  }
}

/** Refuses `{ "member": { "nick": "ivo" } }` for a body of `{ nick? }`, which would be read as an empty one. */
function refusingWrappers(field: Field, declared: ReadonlySet<string>, read: Convert): Convert {
  const keepsOthers = alternatives(field.shape).some(
    (one) => one.kind === 'any' || (one.kind === 'object' && one.rest.length > 0),
  )
  if (keepsOthers || declared.size === 0) return read

  const envelopes = [unspelled(field.name), 'body', 'data']

  function hasDeclared(group: object): boolean {
    for (const key in group) if (declared.has(key)) return true
    return false
  }

  function isWrapper(key: string, given: unknown): boolean {
    const value = given instanceof JsonPart ? given.value : given
    return isGroup(value) && envelopes.includes(unspelled(key))
  }

  return (body, walk) => {
    if (!isRecord(body) || hasDeclared(body) || !isGroup(body)) return read(body, walk)
    const wrapper = Object.keys(body).find((key) => isWrapper(key, body[key]))
    if (wrapper === undefined) return read(body, walk)
    const earlier = walk.problems.length
    walk.fail(WRAPPER)
    walk.locate(earlier, wrapper)
    return FAILED
  }
}

/** Tries the code that was generated for valid JSON. `read` decides whatever that does not accept. */
function compiledFirst({ shape }: Field, read: Convert): Convert {
  const readValid = compileJsonReader(shape)
  if (readValid === undefined) return read
  return (body, walk) => {
    const copy = readValid(body)
    return copy === FAILED ? read(body, walk) : copy
  }
}

function bodyField(field: Field): ReadField {
  const objects = alternatives(field.shape).filter((one) => one.kind === 'object')
  const declared = new Set(
    objects.flatMap(({ properties }) => properties.map(({ wireName }) => wireName)),
  )
  const { convert, omitted } = propertyReader(field, 'json')
  // A wrapper has none of the declared properties, so it is never valid where one of them is required.
  const readJson = objects.every(({ properties }) => properties.some(isAlwaysSent))
    ? compiledFirst(field, refusingWrappers(field, declared, convert))
    : refusingWrappers(field, declared, compiledFirst(field, convert))
  let readFields: Convert | undefined

  function readForm(body: object, walk: Walk): unknown {
    const entries = Object.entries(body).filter(([key]) => key !== CSRF_FIELD || declared.has(key))
    if (!field.required && entries.length === 0) return omitted(walk)
    readFields ??= refusingWrappers(field, declared, propertyReader(field, 'form').convert)
    return readFields(nest(entries, 'body', declared), walk)
  }

  /** Reads what one of the application's own parsers gave. */
  function readOther(body: unknown, walk: Walk): unknown {
    const result = walk.attempt(readJson, body)
    if (result !== FAILED) return result
    const isUnparsed = typeof body === 'string' || ArrayBuffer.isView(body)
    return isUnparsed && objects.length > 0 ? walk.fail(UNPARSED) : readJson(body, walk)
  }

  return ({ body, headers }, walk) => {
    if (body === undefined) return omitted(walk)
    const kind = mediaKind(headers['content-type'])
    if (kind === 'json') return readJson(body, walk)
    return kind !== undefined && isRecord(body) ? readForm(body, walk) : readOther(body, walk)
  }
}

export function fieldReader(field: Field): ReadField {
  return field.source === 'body' ? bodyField(field) : textField(field, field.source)
}
