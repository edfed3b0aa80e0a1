import type { ColumnType } from '../values/column-types.js'
import type { FieldOperator, OperandKind, SIGNATURES } from './operators.js'
import type { Scalar } from './values.js'

export interface Column {
  readonly name: string
  readonly type: ColumnType
}

/** What `defineResources` was told of one resource, less its relations. Frozen, plain data. */
export interface ResourceShape {
  readonly name: string
  readonly table: string | undefined
  readonly key: string
  /** By field. */
  readonly columns: Readonly<Record<string, Column>>
}

/** A table with a row for each pair of related records. */
export interface JoinTable {
  readonly table: string
  /** The column that holds the source's key. */
  readonly from: string
  /** The column that holds the target's key. */
  readonly to: string
}

/** A record of `source` is related to those of `target` whose `targetField` equals its `sourceField`. */
export interface Relation {
  /** The property that holds what is loaded. */
  readonly name: string
  readonly kind: 'one' | 'many'
  readonly source: ResourceShape
  readonly target: ResourceShape
  readonly sourceField: string
  readonly targetField: string
  /** If given, the two fields are keys, and this table pairs them. */
  readonly through?: JoinTable
  /** A record of the target is related only if all of these are true of it. */
  readonly where: readonly FieldCondition[]
}

type OperatorsTaking<Kind extends OperandKind> = {
  [Name in FieldOperator]: (typeof SIGNATURES)[Name]['operand'] extends Kind ? Name : never
}[FieldOperator]

export type FieldCondition = Readonly<
  {
    field: string
    /** Present if the policy is a resource's. The value is then in this type's canonical form. */
    type?: ColumnType
  } & (
    | { op: OperatorsTaking<'value'>; value: Scalar | null }
    | { op: OperatorsTaking<'ordered'>; value: Scalar }
    | { op: OperatorsTaking<'prefix'>; value: string }
    | { op: OperatorsTaking<'list'>; value: readonly (Scalar | null)[] }
  )
>

/**
 * `some` and `every` are about the records that the relation leads to, of which a `one` relation has
 * at most one. The other two are about the record itself and all that it leads to in any number of steps.
 */
export type Quantifier = 'some' | 'every' | 'someAlong' | 'everyAlong'

export interface RelationCondition {
  readonly op: Quantifier
  readonly relation: Relation
  readonly condition: Condition
}

/**
 * What is left of a policy once the user is known, as plain data. It has no negation and no unknowns. An `and` of
 * nothing is true, and an `or` of nothing is false. `opaque` stands for code that must see the record.
 *
 * @example
 * const own: Condition = { op: 'eq', field: 'ownerId', value: '7' }
 */
export type Condition =
  | FieldCondition
  | RelationCondition
  | { readonly op: 'and' | 'or'; readonly conditions: readonly Condition[] }
  | { readonly op: 'opaque'; readonly requirement: string }

export function constantCondition(value: boolean): Condition {
  return { op: value ? 'and' : 'or', conditions: [] }
}

/** Whether all records must satisfy the condition, rather than one. */
export function isUniversal(quantifier: Quantifier): boolean {
  return quantifier === 'every' || quantifier === 'everyAlong'
}

export function isRecursive(quantifier: Quantifier): boolean {
  return quantifier === 'someAlong' || quantifier === 'everyAlong'
}

/** The type of the two fields that a relation joins. */
export function keyTypeOf({ source, sourceField }: Relation): ColumnType {
  return source.columns[sourceField]!.type
}

export function firstRelationIn(condition: Condition): Relation | undefined {
  if ('relation' in condition) return condition.relation
  if (!('conditions' in condition)) return undefined
  for (const part of condition.conditions) {
    const relation = firstRelationIn(part)
    if (relation !== undefined) return relation
  }
  return undefined
}

/** The fields that a condition reads of the record itself, with the keys of its relations. */
export function fieldsOf(condition: Condition): string[] {
  if ('field' in condition) return [condition.field]
  if ('conditions' in condition) return condition.conditions.flatMap(fieldsOf)
  if (condition.op === 'opaque') return []
  const { op, relation } = condition
  if (!isRecursive(op)) return [relation.sourceField]
  return [relation.sourceField, relation.source.key, ...fieldsOf(condition.condition)]
}
