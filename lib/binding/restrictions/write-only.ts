import { isRecord } from '../../options/checks.js'
import { jsonFormOf } from '../output/plain-copy.js'
import { isWriteOnly, mayBeAbsent, reachable, type Property, type Shape } from '../schema/shape.js'
import { isRestricted } from './properties.js'

// An error's body has no schema, yet may hold a record, as in `{ current: user }`. It may also use a
// field's name for something else, as in `{ password: 'Too short.' }`. So a record is told by its id and other fields.

/** An object of an output that has properties which are never sent. */
export interface SecretHolder {
  readonly secrets: readonly Property[]
  /** An object with all of these is taken for one. */
  readonly signs: readonly Property[]
}

export function secretHoldersIn(outputs: readonly Shape[]): SecretHolder[] {
  return [...reachable(outputs)].flatMap((shape) => {
    if (shape.kind !== 'object') return []
    const secrets = shape.properties.filter((one) => isWriteOnly(one.shape))
    // A restricted property may have been taken out already.
    const others = shape.properties.filter(
      (one) => !secrets.includes(one) && !isRestricted(one.shape),
    )
    // Messages about a form may well have the record's other fields, but not its id.
    const id = others.find(({ name }) => name === 'id' || name === '_id')
    if (secrets.length === 0 || id === undefined) return []
    return [{ secrets, signs: others.filter((one) => one === id || !mayBeAbsent(one)) }]
  })
}

/** The value itself, or a copy if there is something to leave out. */
export function withoutSecrets(given: unknown, holders: readonly SecretHolder[]): unknown {
  if (holders.length === 0) return given
  const value = jsonFormOf(given)
  if (Array.isArray(value)) {
    const items = value.map((item) => withoutSecrets(item, holders))
    return items.every((item, at) => Object.is(item, value[at])) ? given : items
  }
  if (!isRecord(value) || ArrayBuffer.isView(value)) return given
  const isSent = ({ name, wireName }: Property): boolean =>
    Object.hasOwn(value, name) || Object.hasOwn(value, wireName)
  const names = holders
    .filter(({ signs }) => signs.every(isSent))
    .flatMap(({ secrets }) => secrets.flatMap(({ name, wireName }) => [name, wireName]))
  const entries = Object.entries(value)
  const kept = entries
    .filter(([key]) => !names.includes(key))
    .map(([key, inner]) => [key, withoutSecrets(inner, holders)] as const)
  const isSame =
    kept.length === entries.length &&
    kept.every(([, inner], at) => Object.is(inner, entries[at]![1]))
  return isSame ? given : Object.fromEntries(kept)
}
