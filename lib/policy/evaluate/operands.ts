// Fills in the values of a comparison: the user's, the input's and the time.
import { isPrefix, SIGNATURES } from '../model/operators.js'
import { valueAt } from '../model/paths.js'
import type { Comparison } from '../model/policy.js'
import { isReference, type Reference } from '../model/references.js'
import { isScalar, listOf, type Scalar } from '../model/values.js'
import type { User } from '../principal/principal.js'
import { comparerOf, type ColumnType, type TypedComparer } from '../values/column-types.js'
import { mayBeRounded } from '../values/decimals.js'
import { unwrapDriverObject } from '../values/driver-objects.js'
import { utcDayOf } from '../values/times.js'
import type { State } from './evaluation.js'

/** Gives `undefined` where the comparison is unknown whatever the record holds. */
export type OperandOf = (user: User, state: State) => unknown

export function operandOf(
  { operator, value }: Comparison,
  type: ColumnType | undefined,
  negated: boolean,
): OperandOf {
  if (!listOf(value).some(isReference)) return () => value
  const { operand } = SIGNATURES[operator]
  const comparer = type && comparerOf(type)
  if (operand === 'list') {
    return (user, state) => {
      const all = listOf(value).flatMap((item) =>
        isReference(item)
          ? listOf(resolve(item, type, user, state)).map((one) => usable(one, comparer))
          : item,
      )
      const known = all.filter((item) => item !== undefined)
      // As in SQL, an unknown member matches nothing, and nothing is known to be outside its list.
      if (negated) return known.length === all.length ? known : undefined
      return known.length > 0 ? known : undefined
    }
  }
  // The commonest case. An id is always text.
  if (type === undefined && operand === 'value' && isUserId(value)) return (user) => user.id
  return (user, state) => {
    const resolved = usable(resolve(value as Reference, type, user, state), comparer)
    return operand === 'prefix' && !isPrefix(resolved) ? undefined : resolved
  }
}

function isUserId(value: unknown): boolean {
  return isReference(value) && value.source === 'user' && value.path === undefined
}

function resolve(
  reference: Reference,
  type: ColumnType | undefined,
  user: User,
  state: State,
): unknown {
  switch (reference.source) {
    case 'user':
      return reference.path === undefined ? user.id : user.claim(reference.path)
    case 'input':
      return inputAt(state, reference)
    case 'roles':
      return user.roleDefinitions.granting(reference.permission)
    case 'now': {
      state.now ??= Date.now()
      const instant = state.now + reference.offset
      return type === 'date' ? utcDayOf(instant) : new Date(instant)
    }
  }
}

export function inputAt(state: State, { path }: Reference & { source: 'input' }): unknown {
  return unwrapDriverObject(valueAt(state.input, path))
}

/** A claim of null is unknown, so that it never equals a field of null. */
function usable(value: unknown, comparer: TypedComparer | undefined): Scalar | undefined {
  if (comparer === undefined) return isScalar(value) && !mayBeRounded(value) ? value : undefined
  const canonical = comparer.read(value)
  return isScalar(canonical) ? canonical : undefined
}
