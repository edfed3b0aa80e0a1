import type { FastifyInstance, RouteShorthandOptions } from 'fastify'
import { bodyClaimer, BODILESS } from '../binding/body/body.js'
import { compileBinder } from '../binding/input/binder.js'
import {
  compileOutput,
  impliedStatus,
  outputSerializer,
  outputShapes,
  type OutputOptions,
} from '../binding/output/output.js'
import { shareResponse } from '../binding/output/fastify-response.js'
import type { Naming } from '../binding/schema/naming.js'
import { warn } from '../compat/warning.js'
import { placeholderNames, routeShape } from '../patterns/route-shape.js'
import type { EndpointParts } from '../plan/definition.js'
import type { AnyEndpoint } from './endpoint-types.js'
import { hidesSomething } from '../binding/output/result-filter.js'
import { mentionsRestriction } from '../binding/restrictions/mentions.js'
import { screenPayload } from '../pipeline/fields.js'
import { restrictionInSchema } from '../plan/lost-rules.js'

interface EndpointFacts {
  readonly methods: readonly string[]
  readonly fullUrl: string
  readonly place: string
  readonly naming: Naming | undefined
  readonly handler: EndpointParts['handler']
}

interface CompiledEndpoint {
  readonly endpoint: EndpointParts
  /** What binding changes in the options that Fastify is given. */
  readonly routeOptions: Pick<RouteShorthandOptions, 'preParsing' | 'preSerialization' | 'schema'>
}

/** @internal Turns an endpoint's `input` and `output` into what the pipeline calls. */
export function compileEndpoint(
  scope: FastifyInstance,
  options: AnyEndpoint,
  facts: EndpointFacts,
): CompiledEndpoint {
  const { raw = false, status, input, output, schema } = options
  const { methods, place, naming, handler } = facts
  if (raw) return { endpoint: { raw, status, handler, streams: false }, routeOptions: {} }

  const shared = {
    naming,
    place,
    findSchema: (id: string) => scope.getSchema(id),
    warn: (message: string) => warn(scope.log, 'GATEHOUSE_UNKNOWN_KEYWORD', message),
  }
  if (mentionsRestriction(schema, shared.findSchema)) throw restrictionInSchema(place)
  const placeholders = placeholderNames(routeShape(facts.fullUrl))
  const binder = compileBinder({ input, methods, placeholders, ...shared })
  const outputOptions: OutputOptions = { output, status, response: schema?.response, ...shared }
  const filter = compileOutput(outputOptions)
  const divided = filter && shareResponse(outputOptions, filter)
  const mayHaveBody = methods.some((method) => !BODILESS.includes(method))
  const claimer = mayHaveBody ? bodyClaimer(scope, binder.body, options.bodyLimit) : undefined
  const endpoint = {
    raw,
    status: status ?? impliedStatus(outputOptions),
    handler,
    streams: Object.prototype.toString.call(handler) === '[object AsyncGeneratorFunction]',
    respellQuery: binder.respellQuery,
    claimBody: claimer?.withoutHooks,
    bind: binder.bind,
    filterOutput: divided?.filter ?? filter,
    serializeOutput: outputSerializer(outputOptions),
    schemas: { binder, outputOptions },
  }

  const routeOptions: CompiledEndpoint['routeOptions'] = {}
  if (claimer) routeOptions.preParsing = [options.preParsing ?? [], claimer.hook].flat()
  if (divided) {
    const { response: _declared, ...others } = schema!
    const { response, preSerialization } = divided
    routeOptions.schema = response === undefined ? others : { ...others, response }
    routeOptions.preSerialization = [options.preSerialization ?? [], preSerialization].flat()
  }
  if (outputShapes(outputOptions).some(({ shape }) => hidesSomething(shape))) {
    const later = routeOptions.preSerialization ?? options.preSerialization ?? []
    routeOptions.preSerialization = [screenPayload, later].flat()
  }
  return { endpoint, routeOptions }
}
