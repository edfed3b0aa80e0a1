import { checkNaming } from '../binding/schema/naming.js'
import { MisuseError } from '../errors/misuse.js'
import { checkOptions, expectOption, expectTypes } from '../options/checks.js'
import { GUARD_OPTIONS } from '../plan/definition.js'
import { listOf } from '../policy/model/values.js'
import type { AnyEndpoint } from './endpoint-types.js'

const OURS = [
  'method',
  'url',
  'handler',
  'input',
  'output',
  'status',
  'naming',
  'raw',
  'notFound',
  'changes',
  ...GUARD_OPTIONS,
]

const HOOKS =
  'onRequest preParsing preValidation preHandler preSerialization onSend onResponse onError onTimeout onRequestAbort'
const OF_FASTIFY =
  'attachValidation bodyLimit childLoggerFactory config constraints errorHandler exposeHeadRoute handlerTimeout logLevel ' +
  'logSerializers prefixTrailingSlash schema schemaErrorFormatter serializerCompiler validatorCompiler'
const OF_ITS_PLUGINS = 'compress decompress helmet sse websocket wsHandler'
const KNOWN = [...OURS, ...`${HOOKS} ${OF_FASTIFY} ${OF_ITS_PLUGINS}`.split(' ')]

export function checkEndpoint(options: AnyEndpoint, place: string): void {
  checkOptions(place, options, KNOWN)
  expectTypes(place, options, { raw: 'boolean' })
  checkNaming(place, options.naming)
  const { handler, method, status, raw, schema } = options
  expectOption(typeof handler === 'function', place, 'handler', 'a function')
  const methods = listOf(method)
  expectOption(
    methods.length > 0 && methods.every((name) => typeof name === 'string'),
    place,
    'method',
    'an HTTP method',
  )
  expectOption(
    status === undefined || (Number.isInteger(status) && status >= 200 && status < 400),
    place,
    'status',
    'from 200 to 399',
  )
  if ('notFound' in options && options.load === undefined) {
    refuse(
      `${place} has "notFound" and no "load", so it would do nothing. Remove it, or add "load".`,
    )
  }
  for (const key of ['input', 'output'] as const) {
    // A failed import must not switch validation or filtering off.
    expectOption(
      !(key in options) || options[key] !== undefined,
      place,
      key,
      'a schema, or left out',
    )
    if (raw && key in options)
      refuse(`${place} is raw, so its "${key}" would do nothing. Remove one of the two.`)
  }
  if ('changes' in options) {
    expectOption(typeof options.changes === 'function', place, 'changes', 'a function')
    if (raw) refuse(`${place} is raw, so it has no input for "changes". Remove one of the two.`)
  }
  if (raw) return
  const validated = ['body', 'querystring', 'query', 'params'].find(
    (part) => schema && part in schema,
  )
  if (validated)
    refuse(
      `${place} has "schema.${validated}". Declare its values in "input", or make the endpoint raw.`,
    )
  if ((options as { websocket?: boolean }).websocket)
    refuse(`${place} is a WebSocket route. Give it raw: true.`)
}

/** What is left for Fastify. */
export function fastifyOptions(options: AnyEndpoint): Record<string, unknown> {
  return Object.fromEntries(Object.entries(options).filter(([key]) => !OURS.includes(key)))
}

function refuse(message: string): never {
  throw new MisuseError('INVALID_ROUTE', message)
}
