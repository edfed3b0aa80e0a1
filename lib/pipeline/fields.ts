import type { preSerializationHookHandler } from 'fastify'
import { whenSettled, type Awaitable } from '../async/awaitable.js'
import { outputShapes, type OutputOptions } from '../binding/output/output.js'
import { hideByName, type Judge } from '../binding/restrictions/hiding.js'
import { rulesOfProperty } from '../binding/restrictions/lookup.js'
import type { Access } from '../binding/restrictions/restriction.js'
import {
  secretHoldersIn,
  withoutSecrets,
  type SecretHolder,
} from '../binding/restrictions/write-only.js'
import { refusedWrites } from '../binding/restrictions/writes.js'
import { MisuseError } from '../errors/misuse.js'
import { withChanges } from '../policy/evaluate/changes.js'
import { allowsNow } from '../policy/evaluate/decide.js'
import { Evaluation } from '../policy/evaluate/evaluation.js'
import type { PolicyRef } from '../policy/model/policy.js'
import { fieldOf } from '../policy/model/paths.js'
import { isPlainObject } from '../policy/model/values.js'
import type { Principal } from '../policy/principal/principal.js'
import { presentRecord } from './present-record.js'
import { contextOf, type RequestContext } from './request-context.js'
import { omittedChange, unreadChange } from './unread-change.js'

// Rules on single fields, and the record that a write would leave.

/** What was decided, in one request, of the policies that are about the user alone. */
const decided = new WeakMap<RequestContext, { user: Principal; answers: Map<PolicyRef, boolean> }>()
const secretHolders = new WeakMap<OutputOptions, SecretHolder[]>()
/** The payloads that have been through an `output` that hides something. */
const filtered = new WeakSet<object>()

function evaluationOf(ctx: RequestContext): Evaluation {
  const evaluation = new Evaluation(ctx.user, ctx.request)
  evaluation.input = ctx.input
  return evaluation
}

/** A stream may outlast a call of `setRoles`, which ends what was decided before. */
function answersOf(ctx: RequestContext): Map<PolicyRef, boolean> {
  const { policies } = ctx.runtime
  const known = decided.get(ctx)
  if (known !== undefined && policies.upToDate(known.user) === known.user) return known.answers
  const answers = new Map<PolicyRef, boolean>()
  decided.set(ctx, { user: policies.upToDate(ctx.user), answers })
  return answers
}

function judgeOf(ctx: RequestContext): Judge {
  return (policy, records) => {
    const compiled = ctx.plan.fieldPolicies!.compile(policy, ctx.plan.place)
    if (compiled.needsResource) return compiled.testEach(evaluationOf(ctx), records)
    const answers = answersOf(ctx)
    return whenSettled(answers.get(policy) ?? compiled.test(evaluationOf(ctx)), (allowed) => {
      answers.set(policy, allowed)
      return records.map(() => allowed)
    })
  }
}

/** Gives what is sent for a result, or for one item of a stream. */
export function filterResult(
  ctx: RequestContext,
  result: unknown,
  wasReturned: boolean,
): Awaitable<unknown> {
  const filter = ctx.plan.definition.endpoint?.filterOutput
  if (filter === undefined) return result
  const status = ctx.response.reply.statusCode
  const hides = ctx.plan.hidden.length > 0
  if (!hides && status < 400) return filter(result, status, wasReturned)
  return whenSettled(filter(result, status, wasReturned, judgeOf(ctx)), (payload) => {
    // An error body that the handler sends comes back as it is. With hidden fields, `screenPayload` sees to it.
    if (payload === result) return hides ? payload : withoutWriteOnly(ctx, payload)
    if (hides && typeof payload === 'object' && payload !== null) filtered.add(payload)
    return payload
  })
}

function withoutWriteOnly({ plan }: RequestContext, value: unknown): unknown {
  const options = plan.definition.endpoint?.schemas?.outputOptions
  if (options === undefined) return value
  if (!secretHolders.has(options))
    secretHolders.set(options, secretHoldersIn(outputShapes(options).map(({ shape }) => shape)))
  return withoutSecrets(value, secretHolders.get(options)!)
}

/** For what no `output` describes, such as an error's details. */
export function withoutHidden(ctx: RequestContext, value: unknown): Awaitable<unknown> {
  const { hidden } = ctx.plan
  if (hidden.length === 0) return withoutWriteOnly(ctx, value)
  // In this order, because a policy is decided on the record as it was given.
  return whenSettled(hideByName(value, hidden, judgeOf(ctx)), (shown) =>
    withoutWriteOnly(ctx, shown),
  )
}

/** @internal Middleware, hooks and error handlers send past the `output`. This removes hidden fields from what they send. */
export const screenPayload: preSerializationHookHandler = (request, _reply, payload, done) => {
  const ctx = contextOf(request)
  if (ctx === undefined || filtered.delete(payload as object)) return done(null, payload)
  new Promise((resolve) => resolve(withoutHidden(ctx, payload))).then(
    (screened) => done(null, screened),
    done,
  )
}

/** Text, bytes and streams are sent as they are. That would undo a restriction if they were the result's JSON. */
export function refuseSerializedJson(ctx: RequestContext, payload: unknown): void {
  if (ctx.plan.hidden.length === 0) return
  const type = ctx.response.reply.getHeader('content-type') ?? contentTypeOf(payload)
  const isJson =
    type === undefined
      ? typeof payload === 'string' && /^\s*[[{]/.test(payload)
      : /json/i.test(String(type))
  if (!isJson) return
  throw new MisuseError(
    'INVALID_ROUTE',
    `${ctx.plan.place} sent JSON that was already serialized, so its restricted fields could not be left out. Send the value itself.`,
  )
}

function contentTypeOf(payload: unknown): string | undefined {
  return (payload instanceof Response && payload.headers.get('content-type')) || undefined
}

/** The wire names of the restricted fields that the client sent and may not write. */
export function forbiddenFields(ctx: RequestContext): Awaitable<string[]> {
  const { binder } = ctx.plan.definition.endpoint!.schemas!
  const sent = binder.sentIn?.(ctx.request) ?? []
  if (sent.length === 0) return []
  const bodyName = binder.fields.find(({ source }) => source === 'body')?.name
  const write = {
    sent,
    input: ctx.input,
    bodyName,
    resource: ctx.evaluation.resource,
    present: presentRecord(ctx, bodyName && fieldOf(ctx.input, bodyName)),
    hidden: ctx.plan.hidden,
  }
  return refusedWrites(write, judgeOf(ctx))
}

/** The record as the route's `changes` would leave it, or the new one that they describe. */
export function changedRecord(ctx: RequestContext): Awaitable<{ record: object }> {
  const { definition, place, reads } = ctx.plan
  return whenSettled(definition.changes!(ctx.request), (changes) => {
    const record = ctx.resource as object | undefined
    const mistake = isPlainObject(changes)
      ? (unreadChange(changes, record, reads.fields) ?? omittedChange(changes, ctx))
      : 'no plain object. Return the fields that the handler sets, or {} for none'
    if (mistake === undefined) return { record: withChanges(record, changes as object, reads) }
    throw new MisuseError('INVALID_ROUTE', `The "changes" of ${place} gave ${mistake}.`)
  })
}

/** What `ctx.canRead` and `ctx.canWrite` give. */
export function canAccess(
  ctx: RequestContext,
  access: Access,
  { schema, name, record }: { schema: unknown; name: string; record: unknown },
): boolean {
  const owner = access === 'read' ? 'ctx.canRead()' : 'ctx.canWrite()'
  const rules = rulesOfProperty(owner, schema, name, (id) => ctx.request.server.getSchema(id))
  if (access === 'read' && rules.isWriteOnly) return false
  const evaluation = evaluationOf(ctx)
  evaluation.resource = record
  return rules[access].every((policy) => {
    const compiled = ctx.plan.fieldPolicies?.compile(policy, owner)
    if (compiled === undefined) return ctx.can(policy, record)
    const user = compiled.userOf(evaluation)
    return allowsNow(compiled.checkFor(user), user, record, evaluation)
  })
}
