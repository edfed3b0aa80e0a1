import { brandOf, hasBrand } from './brand.js'
import type { Relation, ResourceShape } from './condition.js'
import type { PolicyName } from './declared.js'
import type { HandlerFunction } from './handler.js'
import type { WhereOperator } from './operators.js'
import type { ClaimPath } from './paths.js'
import type { InputValue, Reference } from './references.js'
import { isName, type Scalar } from './values.js'

export const POLICY = /* @__PURE__ */ brandOf('Policy')

export type Operand = Scalar | null | Reference

export interface Comparison {
  readonly field: string
  readonly operator: WhereOperator
  readonly value: Operand | readonly Operand[]
  /** Present if a resource made it. It then compares by the column's type, and its constants are canonical. */
  readonly resource?: ResourceShape
}

/** What code asks to be given. */
export interface Needs {
  readonly input?: boolean
  readonly resource?: boolean
}

export type RelationKind = 'via' | 'some' | 'every' | 'along'

export type PolicyData = Readonly<
  | { kind: 'authenticated' }
  | { kind: 'role'; roles: readonly string[] }
  | { kind: 'permission'; permission: string }
  | { kind: 'scope'; scope: string }
  | { kind: 'claim'; claim: ClaimPath; values: readonly (string | number | boolean)[] }
  // One comparison. Several in one `where` are an `allOf` of them.
  | ({ kind: 'where' } & Comparison)
  | { kind: 'outranks'; field: string; orEqual?: true }
  | { kind: RelationKind; relation: Relation; policy: PolicyRef }
  // `source` is a field of the record, or a value of the input.
  | { kind: 'inTenant'; source: string | InputValue; policy: PolicyRef; resource?: ResourceShape }
  | ({ kind: 'assertion'; name: string; check: HandlerFunction } & Needs)
  | ({ kind: 'requirement'; name: string; parameters: unknown; builder: unknown } & Needs)
  | { kind: 'allOf' | 'anyOf'; members: readonly PolicyRef[] }
  | { kind: 'not'; policy: PolicyRef }
  // `sibling` finds the policies defined with this one, so that it works where they were never registered.
  | {
      kind: 'named'
      name: string
      policy: PolicyRef
      sibling: (name: string) => Policy | undefined
    }
>

/** An alias and not an interface, so that a user's declaration file can spell it out though it is not exported. */
type About<Resource> = {
  /** Never set. It is a method so that a bare `Policy` and a `Policy<Doc>` may stand for each other. */
  '~about'(record: Resource): void
  toString(): string
}

/**
 * A rule about who may do something, as frozen data. `String(policy)` reads as a sentence. `Resource` is the record
 * that it is about, and a bare `Policy` is about any.
 *
 * @example
 * const edit: Policy = anyOf(role('admin'), where({ ownerId: me.id }))
 */
export type Policy<Resource = unknown> = PolicyData & About<Resource>

/**
 * A policy, or the name of one.
 *
 * @example
 * const either: PolicyRef[] = [role('admin'), 'orders.edit']
 */
export type PolicyRef = Policy | PolicyName

/** It has a name to keep the compiler's messages short. */
type PolicyAbout<Record> = {
  readonly kind: PolicyData['kind']
  readonly '~about': (record: Record) => void
}

/** A name, or a policy that can be decided on a record of this type. */
export type PolicyFor<Record> = PolicyName | PolicyAbout<Record>

/** A member of a group. The compiler shows this name where two members are about different resources. */
export type PolicyAboutTheSameResource<Record> = PolicyName | (PolicyAbout<Record> & Policy)

export type PolicyOfKind<Kind extends PolicyData['kind']> = Policy & { readonly kind: Kind }

/** True of a policy from any copy of this package, and of nothing that JSON can hold. */
export function isPolicy(value: unknown): value is Policy {
  return hasBrand(value, POLICY)
}

export function isPolicyRef(value: unknown): value is PolicyRef {
  return isPolicy(value) || isName(value)
}
