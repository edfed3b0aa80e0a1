import type { FastifyRequest } from 'fastify'
import { analyse, type FindSchema } from '../schema/analysis.js'
import { renamer, type Naming } from '../schema/naming.js'
import { SchemaMistake } from '../../errors/schema-mistake.js'
import { resolved, type ObjectShape, type Shape } from '../schema/shape.js'
import { SharedSchemas, type SchemaUse } from '../schema/shared-schemas.js'
import { asPatch } from '../schema/variants.js'
import { stepInto } from '../values/steps.js'
import { makeBind, type Bind, type BindPlan } from './bind.js'
import { assignSources } from './field-sources.js'
import type { Field, RouteFacts } from './fields.js'
import { queryRespeller } from './query.js'
import { atStart, checkShapes } from './start-checks.js'
import { checkRestrictions, checkSidesAgree } from '../restrictions/checks.js'
import { resultSideOf } from '../restrictions/lookup.js'
import { holdsRestrictions } from '../restrictions/properties.js'
import { areRestrictionsInUse } from '../../compat/schema-libraries/restriction-keywords.js'
import type { SentProperty } from '../values/walk.js'

interface BinderOptions extends RouteFacts {
  readonly input: unknown
  readonly naming: Naming | undefined
  readonly place: string
  /** Resolves a `Type.Ref` that the schema itself does not, such as one to a schema given to `addSchema`. */
  readonly findSchema?: FindSchema
  /** Is told of keywords that are not checked. */
  readonly warn?: (message: string) => void
}

export interface Binder {
  readonly fields: readonly Field[]
  /** The shape of the body, if the input has one. */
  readonly body: Shape | undefined
  /** Gives `request.query` the declared spellings. `bind` reads no other. */
  readonly respellQuery: ((request: FastifyRequest) => void) | undefined
  readonly bind: Bind
  /** Once a request is bound: the restricted properties that it sent. Absent if the input has none. */
  readonly sentIn?: ((request: FastifyRequest) => readonly SentProperty[]) | undefined
}

const NO_INPUT: Binder = { fields: [], body: undefined, respellQuery: undefined, bind: () => ({}) }

function objectOf(root: Shape): ObjectShape {
  const object = resolved(root)
  if (object.kind === 'object' && !object.mark && !object.excluded) {
    const isLoose = object.keywords.additionalProperties === true || root.standard !== undefined
    if (object.rest.length === 0 || (isLoose && object.rest[0]!.shape.kind === 'any')) return object
  }
  throw new SchemaMistake(
    'must be one Type.Object, with a property for each value: Type.Object({ body: … }).',
  )
}

/** What a Standard Schema makes of the body. Only that side says which properties stay optional in spite of a default. */
function bodyAfterValidation(root: Shape, body: Field): Shape | undefined {
  const schema = root.standard ?? body.shape.standard
  if (schema === undefined) return undefined
  // A transform that gives what cannot be described has used the defaults itself.
  const result = resultSideOf(schema)
  return result && root.standard ? stepInto([result], body.name, 'name')[0]?.shape : result
}

function checkInputRestrictions(root: Shape, fields: readonly Field[]): void {
  checkRestrictions(root)
  if (!areRestrictionsInUse()) return
  for (const shape of [root, ...fields.map((field) => field.shape)]) {
    const result = resultSideOf(shape.standard)
    if (result) checkSidesAgree(result, shape)
  }
}

function patchPlan(plan: BindPlan, body: Field): BindPlan {
  const fields = plan.fields.map((field) =>
    field === body ? { ...body, shape: asPatch(body.shape) } : field,
  )
  return { ...plan, fields, patchResult: bodyAfterValidation(plan.root, body) }
}

/** Every mistake is found at start, so the readers can wait for the first request. */
function lazyBind(plan: BindPlan): Bind {
  let bind: Bind | undefined
  return (request) => {
    bind ??= makeBind(plan)
    return bind(request)
  }
}

function binderOf(input: unknown, route: RouteFacts, use: SchemaUse): Binder {
  const { methods } = route
  const { naming, findSchema, warn } = use
  const root = analyse(input, renamer(naming), findSchema, { isRequest: true, warn })
  const sent = holdsRestrictions(root) ? new WeakMap<FastifyRequest, SentProperty[]>() : undefined
  const plan = { root, fields: assignSources(objectOf(root).properties, route), sent }
  checkShapes(plan.fields)
  checkInputRestrictions(root, plan.fields)
  const inQuery = plan.fields.filter(({ source }) => source === 'query')
  const body = plan.fields.find(({ source }) => source === 'body')
  const binder = {
    fields: plan.fields,
    body: body?.shape,
    respellQuery: inQuery.length > 0 ? queryRespeller(inQuery) : undefined,
    bind: lazyBind(plan),
    sentIn: sent && ((request: FastifyRequest) => sent.get(request)!),
  }
  if (body === undefined || !methods.includes('PATCH')) return binder
  const patch = patchPlan(plan, body)
  const bindPatch = lazyBind(patch)
  return {
    ...binder,
    fields: methods.length === 1 ? patch.fields : plan.fields,
    bind: (request) => (request.method === 'PATCH' ? bindPatch(request) : binder.bind(request)),
  }
}

const binders = new SharedSchemas<Binder>()

/** Reads an `input` at start. Throws a `MisuseError` that names the route for any mistake in it. */
export function compileBinder(options: BinderOptions): Binder {
  const { input, naming, findSchema, place, methods, placeholders } = options
  if (input === undefined) return NO_INPUT
  const route: RouteFacts = { methods, placeholders }
  const warn = (text: string): void => options.warn?.(`${place}: the input ${text}`)
  const use = { naming, variant: JSON.stringify(route), findSchema, warn }
  return atStart(place, 'input', () =>
    binders.read(input, use, (use) => binderOf(input, route, use)),
  )
}
