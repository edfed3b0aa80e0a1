import { createHash } from 'node:crypto'
import { isDeepStrictEqual } from 'node:util'
import { RESTRICTED, TABLE } from '../../compat/schema-libraries/restriction-keywords.js'
import type { PolicyRef } from '../../policy/model/policy.js'
import { SchemaMistake } from '../../errors/schema-mistake.js'
import { layersOf, type Keywords, type Shape } from '../schema/shape.js'

// A schema is copied in ways that keep only JSON, as by `addSchema`. So it holds a keyword with an
// id in its name, and a table holds the policies. With a keyword for each, two restrictions add up.

export type Access = 'read' | 'write'

export interface Restriction {
  readonly read: PolicyRef | undefined
  readonly write: PolicyRef | undefined
}

/** Starts the keyword of an object that lies somewhere inside a restricted one of its own schema. */
export const INSIDE = 'x-gatehouse-mark-inside-'

function table(): Map<string, Restriction> {
  const holder = globalThis as { [TABLE]?: Map<string, Restriction> }
  holder[TABLE] ??= new Map()
  return holder[TABLE]
}

function isSamePolicy(a: PolicyRef | undefined, b: PolicyRef | undefined): boolean {
  return a === b || (String(a) === String(b) && isDeepStrictEqual(a, b))
}

/** Equal policies become one object, so that a response decides them in one query. */
function shared(policy: PolicyRef | undefined): PolicyRef | undefined {
  const known = [...table().values()].flatMap(({ read, write }) => [read, write])
  return known.find((other) => isSamePolicy(other, policy)) ?? policy
}

/** Equal restrictions share an id. It is a hash of their words, so an id that another process saved cannot name other rules. */
export function idOf(restriction: Restriction): string {
  const { read, write } = restriction
  const words = JSON.stringify([String(read), String(write)])
  const hash = createHash('sha256').update(words).digest('hex').slice(0, 16)
  for (let index = 0; ; index++) {
    const id = `${hash}${index}`
    const known = table().get(id) ?? restriction
    if (!isSamePolicy(known.read, read) || !isSamePolicy(known.write, write)) continue
    if (!table().has(id)) table().set(id, { read: shared(read), write: shared(write) })
    return id
  }
}

export function idsIn(keywords: Keywords, prefix = RESTRICTED): string[] {
  return Object.keys(keywords)
    .filter((key) => key.startsWith(prefix))
    .map((key) => key.slice(prefix.length))
}

/** Those of a shape, and of the members and targets that stand for the same value. All of them apply. */
export function restrictionsOf(shape: Shape): Restriction[] {
  const ids = new Set(layersOf(shape).flatMap(({ keywords }) => idsIn(keywords)))
  return [...ids].map((id) => {
    const restriction = table().get(id)
    if (restriction !== undefined) return restriction
    throw new SchemaMistake(
      'has a Restricted() whose rules are not in this process. Import the schema itself, and not a saved copy.',
    )
  })
}

/** The policies that must all hold. Whoever may not read may not write, unless `write` says who may. */
export function policiesOf(shape: Shape, access: Access): PolicyRef[] {
  const policies = restrictionsOf(shape).flatMap(
    ({ read, write }) => (access === 'read' ? read : (write ?? read)) ?? [],
  )
  return [...new Set(policies)]
}

/** What a restricted schema's reference to itself stands for. The restriction is on the outermost value alone. */
export function asInnerSelf(shape: Shape): Shape {
  if (idsIn(shape.keywords).length === 0) return shape
  const entries = Object.entries(shape.keywords).map(
    ([key, value]) => [key.replace(RESTRICTED, INSIDE), value] as const,
  )
  const inner = { ...shape, keywords: Object.fromEntries(entries) }
  return inner.kind === 'union' ? { ...inner, members: inner.members.map(asInnerSelf) } : inner
}
