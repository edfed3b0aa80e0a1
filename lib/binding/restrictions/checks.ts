import { TRANSFORMS } from '../../compat/schema-libraries/library.js'
import { SchemaMistake } from '../../errors/schema-mistake.js'
import { alternatives, childrenOf, fallbackOf, layersOf, reachable } from '../schema/shape.js'
import type { Alternative, ObjectShape, Property, Shape } from '../schema/shape.js'
import {
  holdsRestrictions,
  holdsRestrictionsInside,
  isRestricted,
  restrictedWithin,
} from './properties.js'
import { mentionsRestriction } from './mentions.js'
import { noteHolder } from './ledger.js'
import { areRestrictionsInUse, WITHIN } from '../../compat/schema-libraries/restriction-keywords.js'
import { idsIn, INSIDE, restrictionsOf } from './restriction.js'

// Each of these finds, at start, a schema in which a restriction would not hold.

const NO_PROPERTY =
  'which is not a property. Wrap the property that holds it, or properties inside it.'

// prettier-ignore
const UNREAD = [
  'not', 'propertyNames', 'if', 'then', 'else', 'dependentSchemas', 'dependencies', 'contentSchema',
]

export function checkRestrictions(root: Shape): void {
  if (!areRestrictionsInUse() && !holdsRestrictions(root)) return
  if (isRestricted(root)) throw new SchemaMistake(`is Restricted() as a whole, ${NO_PROPERTY}`)
  for (const shape of reachable([root])) {
    // It throws for an id that is not known.
    restrictionsOf(shape)
    const tests = [...(shape.excluded ?? [])]
    if (shape.kind === 'array' && shape.contains) tests.push(shape.contains.shape)
    checkUnreadKeywords(shape)
    if (tests.some(holdsRestrictions))
      throw new SchemaMistake('has Restricted() inside "not" or "contains", where it does nothing.')
    if (shape.kind === 'array' && childrenOf(shape).some(isRestricted))
      throw new SchemaMistake(`has Restricted() on the item of a list, ${NO_PROPERTY}`)
    if (shape.kind === 'object') checkObject(shape)
    if (shape.kind === 'union' && holdsRestrictionsInside(shape)) checkUnion(shape)
  }
}

/** Analysis follows none of these, or only outside a Standard Schema. */
function checkUnreadKeywords({ keywords }: Shape): void {
  const unread = UNREAD.find((keyword) => mentionsRestriction(keywords[keyword], () => undefined))
  if (unread === undefined) return
  throw new SchemaMistake(`has Restricted() inside "${unread}", where it does nothing.`)
}

function checkObject(shape: ObjectShape): void {
  noteHolder(shape)
  if (shape.rest.some((rest) => isRestricted(rest.shape)))
    throw new SchemaMistake(`has Restricted() on the value of a record, ${NO_PROPERTY}`)
  const own = [...idsIn(shape.keywords), ...idsIn(shape.keywords, INSIDE)]
  for (const { name, shape: inner } of shape.properties) {
    const expected = layersOf(inner).flatMap(({ keywords }) => idsIn(keywords, WITHIN))
    if (expected.every((id) => own.includes(id))) continue
    throw new SchemaMistake(
      `takes "${name}" out of an object that is Restricted(), and loses that restriction. ` +
        'Build the new object from the plain one, and wrap the result in Restricted().',
    )
  }
}

/** A value that misses one member of a union falls to another, which must not let the property through. */
function checkUnion(union: Shape): void {
  const exposed = exposedBy(union, union, new Map())
  if (exposed === undefined) return
  throw new SchemaMistake(
    `has a union in which one member restricts "${exposed}" and another lets it through. ` +
      'Restrict it alike in both, or tell the members apart by a required literal such as "kind".',
  )
}

type Compared = Map<Shape, Set<Shape>>

/** The name of a property that is restricted within `strict`, and that `other` keeps without that restriction. */
function exposedBy(strict: Shape, other: Shape, compared: Compared): string | undefined {
  for (const a of alternatives(strict).filter(holdsRestrictionsInside)) {
    const seen = compared.get(a) ?? new Set<Shape>([a])
    compared.set(a, seen)
    for (const b of alternatives(other)) {
      if (seen.has(b)) continue
      seen.add(b)
      const exposed = exposedByOne(a, b, compared)
      if (exposed !== undefined) return exposed
    }
  }
  return undefined
}

function exposedByOne(a: Alternative, b: Alternative, compared: Compared): string | undefined {
  if (b.kind === 'any') return restrictedWithin(a, 'name')[0]?.property.name
  for (const { name, mine, theirs } of counterparts(a, b)) {
    const kept = restrictionsOf(theirs)
    if (restrictionsOf(mine).some((one) => !kept.includes(one))) return name
    const exposed = exposedBy(mine, theirs, compared)
    if (exposed !== undefined) return exposed
  }
  return undefined
}

interface Counterpart {
  readonly name: string
  readonly mine: Shape
  readonly theirs: Shape
}

/** The parts of two shapes that one and the same value could meet. */
function counterparts(a: Alternative, b: Alternative): Counterpart[] {
  const pairs = (name: string, mine: Shape, others: readonly Shape[]): Counterpart[] =>
    others.filter(({ kind }) => kind !== 'never').map((theirs) => ({ name, mine, theirs }))
  if (a.kind === 'array' && b.kind === 'array')
    return childrenOf(a).flatMap((item) => pairs('*', item, childrenOf(b)))
  if (a.kind !== 'object' || b.kind !== 'object' || areToldApart(a, b)) return []
  const undeclared = b.properties.filter(({ name }) => !a.properties.some((p) => p.name === name))
  const forRest = [...undeclared, ...b.rest].map(({ shape }) => shape)
  return [
    ...a.properties.flatMap((one) => pairs(one.name, one.shape, shapesFor(one, b))),
    ...a.rest.flatMap((one) => pairs('*', one.shape, forRest)),
  ]
}

function shapesFor({ name, wireName }: Property, object: ObjectShape): Shape[] {
  const declared = object.properties.filter((one) => one.name === name || one.wireName === wireName)
  if (declared.some((one) => one.name === name)) return declared.map(({ shape }) => shape)
  const records = object.rest.filter(
    ({ pattern }) => !pattern || pattern.test(name) || pattern.test(wireName),
  )
  return [...declared, ...records].map(({ shape }) => shape)
}

function areToldApart(a: ObjectShape, b: ObjectShape): boolean {
  return a.properties.some((property) => {
    const mine = tagValues(property)
    const theirs = tagValues(b.properties.find(({ name }) => name === property.name))
    return mine && theirs && !mine.some((value) => theirs.includes(value))
  })
}

/** As text, because a form and a database may give 1 as '1', and true as either. */
function tagValues(property: Property | undefined): string[] | undefined {
  if (property === undefined || property.optional) return undefined
  const { shape } = property
  if (shape.kind !== 'enum' || shape.codec || fallbackOf(shape)) return undefined
  return shape.values.flatMap((value) =>
    typeof value === 'boolean' ? [String(value), String(Number(value))] : String(value),
  )
}

/** Makes sure that each restriction on one side of a Standard Schema is on the side that enforces it. */
export function checkSidesAgree(side: Shape, enforced: Shape): void {
  const kept = restrictedWithin(enforced, 'name')
  for (const { path, property } of restrictedWithin(side, 'name')) {
    const there = kept
      .filter((one) => one.path.join() === path.join())
      .flatMap((one) => restrictionsOf(one.property.shape))
    if (restrictionsOf(property.shape).every((one) => there.includes(one))) continue
    throw new SchemaMistake(
      `loses the restriction of "${path.join('.')}" in a transform. ` +
        'Put Restricted() around the whole property, and no transform around the object that holds it.',
    )
  }
}

/** After a transform of a list or an object, nobody knows which of the handler's records a value came from. */
export function checkRecordsStayInPlace(root: Shape): void {
  for (const shape of reachable([root])) {
    if (!shape.keywords[TRANSFORMS] || !holdsRestrictionsInside(shape)) continue
    const name = restrictedWithin(shape, 'name')[0]?.property.name
    throw new SchemaMistake(
      `transforms what holds the restricted "${name}", so its record is lost. Do that in the handler.`,
    )
  }
}
