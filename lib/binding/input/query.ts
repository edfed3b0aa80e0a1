import type { FastifyRequest } from 'fastify'
import { isRecord } from '../../options/checks.js'
import { alternatives } from '../schema/shape.js'
import { nest, stepsOf } from '../values/brackets.js'
import { valueAt } from '../values/containers.js'
import { fault } from '../values/faults.js'
import { invalidInput, problem } from '../values/problems.js'
import type { Field } from './fields.js'
import { splitsOnCommas } from './text-list.js'

// Fastify's own parser leaves `filter[state]` as one key. One such as qs makes it structure. Both are read.

const MAX_VALUES = 1000
const TOO_MANY = fault('maxProperties', 'must have at most 1,000 values', { limit: MAX_VALUES })
const LIST_SUFFIX = /\[\d{0,9}\]$/

/** Makes the function that finds how a key is declared, whatever its letter case and with or without `[]`. */
export function spellingsOf(fields: readonly Field[]): (key: string) => string | undefined {
  const namesOf = (deep: boolean): Map<string, string> =>
    new Map(
      fields
        .filter((field) => field.deep === deep)
        .map(({ wireName }) => [wireName.toLowerCase(), wireName]),
    )
  const values = namesOf(false)
  const objects = namesOf(true)
  return (key) => {
    const name =
      values.get(key.toLowerCase()) ?? values.get(key.replace(LIST_SUFFIX, '').toLowerCase())
    if (name !== undefined || objects.size === 0) return name
    const head = stepsOf(key)[0]!
    const object = objects.get(head.toLowerCase())
    return object === undefined ? undefined : object + key.slice(head.length)
  }
}

export function queryRespeller(fields: readonly Field[]): (request: FastifyRequest) => void {
  const declared = new Set(fields.map(({ wireName }) => wireName))
  const spelling = spellingsOf(fields)
  return ({ query }) => {
    if (!isRecord(query)) return
    for (const key in query) {
      const name = declared.has(key) ? undefined : spelling(key)
      if (name === undefined || name === key) continue
      const earlier = valueAt(query, name)
      const value = query[key]
      delete query[key]
      if (earlier === undefined) query[name] = value
      else {
        const all: unknown[] = Array.isArray(earlier) ? earlier : [earlier]
        for (const one of Array.isArray(value) ? value : [value]) all.push(one)
        query[name] = all
      }
    }
  }
}

/** Makes the function that finds a value whose declared name has brackets, such as `page[size]`. */
export function bracketedValue(name: string): (query: unknown) => unknown {
  const steps = stepsOf(name)
  const inside = (group: unknown, key: string): unknown =>
    isRecord(group) ? valueAt(group, key) : undefined
  return (query) => inside(query, name) ?? steps.reduce(inside, query)
}

/** Makes the function that gathers `name[…]` into one object. */
export function deepValue(name: string): (query: unknown) => unknown {
  const prefix = `${name}[`
  return (query) => {
    if (!isRecord(query)) return undefined
    const entries = Object.entries(query).filter(([key]) => key === name || key.startsWith(prefix))
    const isNested = entries.length === 1 && entries[0]![0] === name
    return isNested ? entries[0]![1] : nest(entries, 'query')[name]
  }
}

/** Makes the function that lists the keys of a query that no field reads. */
export function unknownKeyFinder(fields: readonly Field[]): (query: object) => string[] {
  const spelling = spellingsOf(fields)
  const isGroupOfFields = (key: string): boolean =>
    fields.some(({ wireName }) => wireName.startsWith(`${key}[`))

  function unknownIn(key: string, value: unknown): string[] {
    if (spelling(key) !== undefined || spelling(`${key}[]`) !== undefined) return []
    if (!isRecord(value) || !isGroupOfFields(key)) return [key]
    return Object.entries(value).flatMap(([step, inner]) => unknownIn(`${key}[${step}]`, inner))
  }

  return (query) => Object.entries(query).flatMap(([key, value]) => unknownIn(key, value))
}

/** Refuses a query with too many values, counting each item of `a=1,2`. */
export function checkQuerySize(request: FastifyRequest, fields: readonly Field[]): void {
  if (request.url.length > MAX_VALUES && isRecord(request.query))
    checkValueCount(request.query, fields)
}

function checkValueCount(query: Record<string, unknown>, fields: readonly Field[]): void {
  const lists = fields.filter(({ shape }) =>
    alternatives(shape).some((one) => one.kind === 'array' && splitsOnCommas(one)),
  )
  let total = 0
  for (const [key, given] of Object.entries(query)) {
    const isList = lists.some(({ wireName }) => wireName === key)
    for (const value of [given].flat())
      total += isList && typeof value === 'string' ? value.split(',').length : 1
  }
  if (total > MAX_VALUES) throw invalidInput([problem('query', [], TOO_MANY)])
}
