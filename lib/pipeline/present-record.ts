import { unspelled } from '../binding/schema/naming.js'
import { routeShape } from '../patterns/route-shape.js'
import { fieldOf } from '../policy/model/paths.js'
import { isPlainObject } from '../policy/model/values.js'
import type { RequestContext } from './request-context.js'

/**
 * The loaded record, if it is the one that the request writes to. `load` may also have found a
 * parent, as for `POST /projects/:id/tasks`, and a parent's values are not the present ones of its child.
 */
export function presentRecord(ctx: RequestContext, body: unknown): object | undefined {
  const { resource: record, request, plan } = ctx
  if (typeof record !== 'object' || record === null) return undefined
  const [sentId, id] = [fieldOf(body, 'id'), fieldOf(record, 'id')]
  const isSameId = isSameKey(sentId, id)
  if (isKey(sentId) && isKey(id) && !isSameId) return undefined

  const segments = routeShape(request.routeOptions.url ?? '')
  const last = segments.at(-1)?.placeholders[0]?.name
  const isNested = segments.filter(({ placeholders }) => placeholders.length > 0).length > 1
  const isNamed = last !== undefined && isNamedBy(record, last, fieldOf(request.params, last))
  if (isNamed && !isNested) return record

  if (!hasEveryField(record, body)) return undefined
  if (last !== undefined && isNested) return isNamed ? record : undefined
  const mayCreate = request.method === 'POST' && plan.definition.changes === undefined
  return !mayCreate || isSameId ? record : undefined
}

/** A row may have `org_id` where the body has `orgId`. */
function hasEveryField(record: object, body: unknown): boolean {
  const fields = new Set(Object.keys(record).map(unspelled))
  const sent = isPlainObject(body) ? Object.keys(body) : []
  return sent.every((name) => name in record || fields.has(unspelled(name)))
}

function isNamedBy(record: object, placeholder: string, value: unknown): boolean {
  return [placeholder, 'id', '_id'].some((field) => isSameKey(fieldOf(record, field), value))
}

function isKey(value: unknown): boolean {
  return value !== undefined && value !== null
}

/** As text, because a URL has no numbers and a driver may give an ObjectId. A uuid may come in either case. */
function isSameKey(a: unknown, b: unknown): boolean {
  const textOf = (key: unknown): string => String(key).toLowerCase()
  const hasText = (key: unknown): boolean => isKey(key) && !isPlainObject(key)
  return hasText(a) && hasText(b) && textOf(a) === textOf(b)
}
