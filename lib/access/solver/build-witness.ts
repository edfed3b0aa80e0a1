import { isClaimPresent } from '../../policy/evaluate/user-checks.js'
import { SIGNATURES } from '../../policy/model/operators.js'
import { comparerOf, type ColumnType } from '../../policy/values/column-types.js'
import { isFrom } from '../format/operands.js'
import { distinct } from '../format/order.js'
import type { Operand, Relation, TenantSource, WhereTest } from '../format/requirement-schema.js'
import { allFactsOf, factsOfKind, type Choice, type ChosenFact, type ChosenLink } from './choice.js'
import { unusedName, type FieldFact, type StatedFact } from './facts.js'
import { compares, EXAMPLE_NOW, fixedValueOf } from './field-outcomes.js'
import { sampleOf, valuesAround } from './field-values.js'
import { WitnessRecord, type Witness, type WitnessMembership } from './witness.js'

interface Wanted {
  readonly fact: FieldFact
  readonly holds: boolean
}

/** Keys start here, away from the small numbers that rules tend to name. */
const FIRST_KEY = 101

/** A caller and a record meant to make the facts come out as chosen. Only `admits` can say that they do. */
export function witnessOf(choice: Choice, signedIn: boolean): Witness {
  return new WitnessBuilder(choice).build(signedIn)
}

class WitnessBuilder {
  /** The values of `me.id`, claims and input, by operand as JSON. */
  readonly #supplied = new Map<string, unknown>()
  readonly #comparisons: Wanted[]
  #memberships: WitnessMembership[] | undefined
  #nextKey = FIRST_KEY

  constructor(private readonly choice: Choice) {
    this.#comparisons = factsOfKind(allFactsOf(choice), 'field')
    for (const { fact, holds } of this.#comparisons) {
      if (holds) this.#supply(fact)
    }
    for (const { fact, holds } of factsOfKind(choice.facts, 'claim')) {
      if (holds) this.#set({ claim: [...fact.path] }, claimValue(fact.path, choice.facts))
    }
  }

  build(signedIn: boolean): Witness {
    const { facts } = this.choice
    const record = this.#record(this.choice)
    const supplied = [...this.#supplied].map(
      ([key, value]) => [JSON.parse(key) as Operand, value] as const,
    )
    const input = supplied.flatMap(([from, value]) =>
      isFrom('input', from) ? [[from.input, value] as const] : [],
    )
    const held = facts.filter(({ holds }) => holds)
    const leftOut = distinct([
      ...factsOfKind(held, 'leftOut').map(({ fact }) => fact.part),
      ...factsOfKind(held, 'unsureClaim').map(({ fact }) => ({ claim: fact.path })),
    ])
    const readsClock = this.#comparisons.some(({ fact }) => isFrom('now', fact.operand))
    return {
      signedIn,
      id: this.#get({ user: 'id' }) as string | undefined,
      roles: statedIn(facts, 'role'),
      permissions: statedIn(facts, 'permission'),
      scopes: statedIn(facts, 'scope'),
      claims: supplied.flatMap(([from, value]) =>
        isFrom('claim', from) ? [[from.claim, value] as const] : [],
      ),
      memberships: this.#memberships,
      leftOut: leftOut.length > 0 ? leftOut : undefined,
      input: input.length > 0 ? input : undefined,
      now: readsClock ? new Date(EXAMPLE_NOW) : undefined,
      record,
    }
  }

  #get(operand: Operand): unknown {
    return this.#supplied.get(JSON.stringify(operand))
  }

  #set(operand: Operand, value: unknown): void {
    this.#supplied.set(JSON.stringify(operand), value)
  }

  /** Gives the request a value for the fact's operand, which suits the column and is no constant. */
  #supply({ operand, operator, type }: FieldFact): void {
    const isId = isFrom('user', operand)
    if (!isId && !isFrom('claim', operand) && !isFrom('input', operand)) return
    const isUntypedText = type === undefined && (isId || SIGNATURES[operator].operand === 'prefix')
    if (isUntypedText || type?.startsWith('text')) {
      const isConstant = (name: string): boolean =>
        this.#comparisons.some(({ fact }) => fact.operand === name)
      // Any other type is stricter, so its value is kept.
      if (this.#get(operand) === undefined)
        this.#set(operand, unusedName(isId ? 'u1' : 'a1', isConstant))
      return
    }
    const value = sampleOf(type ?? 'integer', 42)
    this.#set(operand, isId ? String(value) : value)
  }

  #valueOf({ operand, operator, type }: FieldFact): unknown {
    if (isFrom('rolesWith', operand)) return []
    const supplied = this.#get(operand)
    if (supplied === undefined) return fixedValueOf(operand, type, EXAMPLE_NOW)
    const read = (value: unknown): unknown => (type ? comparerOf(type).read(value) : value)
    return SIGNATURES[operator].operand === 'list' ? [supplied].flat().map(read) : read(supplied)
  }

  #record({ facts, links }: Choice, conditions: readonly WhereTest[] = []): WitnessRecord {
    const record = new WitnessRecord()
    const wanted = [...factsOfKind(facts, 'field'), ...conditions.map(asWanted)]
    for (const field of new Set(wanted.map(({ fact }) => fact.field))) {
      record.fields.set(field, this.#fieldValue(wanted.filter(({ fact }) => fact.field === field)))
    }
    const ranks = factsOfKind(facts, 'listedRole')
    for (const field of new Set(ranks.map(({ fact }) => fact.field))) {
      const listed = ranks.filter(({ fact, holds }) => holds && fact.field === field)
      record.fields.set(
        field,
        listed.map(({ fact }) => fact.name),
      )
    }
    for (const link of links) {
      if ('tenant' in link.target) this.#addMembership(record, link.target.tenant, link)
      else this.#addRelated(record, link.target.relation, link)
    }
    return record
  }

  #fieldValue(wanted: readonly Wanted[]): unknown {
    const operands = wanted.map(({ fact }) => this.#valueOf(fact))
    const fits = (value: unknown): boolean =>
      wanted.every(({ fact, holds }, index) => compares(fact, value, operands[index]) === holds)
    const asksElements = wanted.some(({ fact }) => SIGNATURES[fact.operator].elements)
    const elements = operands.filter((_operand, index) => {
      const { fact, holds } = wanted[index]!
      return holds && (fact.operator === 'contains' || fact.operator === 'overlaps')
    })
    const list = elements.flat()
    const lists = asksElements ? [list, [...list, {}]] : []
    const plain = [...lists, ...operands.flat()].find((value) => value != null && fits(value))
    if (plain !== undefined) return plain
    const types = new Set(wanted.map(({ fact }) => fact.type))
    for (const type of types) {
      const ofType = operands.filter((_operand, index) => wanted[index]!.fact.type === type)
      for (const value of valuesAround(ofType.flat(), type)) {
        if (fits(value)) return value
      }
    }
    return undefined
  }

  #newKey(type: ColumnType | undefined): unknown {
    return sampleOf(type ?? 'text', this.#nextKey++)
  }

  #addMembership(record: WitnessRecord, source: TenantSource, { direct }: ChosenLink): void {
    this.#memberships ??= []
    let tenant: unknown
    if ('input' in source) {
      tenant = this.#get(source) ?? this.#newKey('text')
      this.#set(source, tenant)
    } else {
      tenant = record.valueAt(source.field) ?? this.#newKey(source.column?.type)
      record.fields.set(source.field, tenant)
    }
    for (const { facts } of direct.slice(0, 1)) {
      const [roles, permissions] = [statedIn(facts, 'role'), statedIn(facts, 'permission')]
      this.#memberships.push({ tenant: String(tenant), roles, permissions })
    }
  }

  /** Records that need only be somewhere along the relation form a chain behind the first. */
  #addRelated(record: WitnessRecord, relation: Relation, { direct, further }: ChosenLink): void {
    const build = (choice: Choice): WitnessRecord => this.#record(choice, relation.where)
    const near = direct.slice(0, relation.many ? undefined : 1).map(build)
    this.#join(record, relation, near)
    let last = near[0] ?? record
    for (const next of further.map(build)) {
      last = this.#append(last, relation, next)
    }
    const isRecursive = relation.from.column.resource === relation.to.column.resource
    if (isRecursive) this.#endChains(record, relation)
  }

  #append(start: WitnessRecord, relation: Relation, next: WitnessRecord): WitnessRecord {
    const related = relatedOf(start, relation)
    if (!relation.many && related.length > 0) return this.#append(related[0]!, relation, next)
    this.#join(start, relation, [...related, next])
    return next
  }

  /** A walk that meets a relation which is not loaded would be unknown. */
  #endChains(record: WitnessRecord, relation: Relation): void {
    for (const related of relatedOf(record, relation)) {
      if (!related.fields.has(relation.name)) this.#join(related, relation, [], related.keys)
      this.#endChains(related, relation)
    }
  }

  #join(
    record: WitnessRecord,
    relation: Relation,
    related: WitnessRecord[],
    into = record.fields,
  ): void {
    const { name, many, from, to, through } = relation
    into.set(name, many ? related : (related[0] ?? null))
    if (!many && related.length === 0) {
      if (!record.fields.has(from.field)) record.keys.set(from.field, null)
      return
    }
    const shared = through ? undefined : related[0]?.valueAt(to.field)
    const key = record.valueAt(from.field) ?? shared ?? this.#newKey(from.column.type)
    record.keys.set(from.field, key)
    for (const one of related) {
      one.keys.set(
        to.field,
        through ? (one.valueAt(to.field) ?? this.#newKey(to.column.type)) : key,
      )
    }
  }
}

function relatedOf(record: WitnessRecord, { name }: Relation): WitnessRecord[] {
  return [record.fields.get(name) ?? []].flat() as WitnessRecord[]
}

function statedIn(facts: readonly ChosenFact[], kind: StatedFact['kind']): string[] {
  return factsOfKind(facts, kind)
    .filter(({ holds }) => holds)
    .map(({ fact }) => fact.name)
}

/** One of a relation's own conditions. Of a list, the first member will do. */
function asWanted({ field, operator, values, column }: WhereTest): Wanted {
  const forOne = operator === 'in' ? 'eq' : operator.replace('overlaps', 'contains')
  const fact = { kind: 'field', field, type: column?.type, operator: forOne, operand: values[0] }
  return { fact: fact as FieldFact, holds: true }
}

function claimValue(path: readonly string[], facts: readonly ChosenFact[]): unknown {
  const own = factsOfKind(facts, 'claim').filter(
    ({ fact }) => JSON.stringify(fact.path) === JSON.stringify(path),
  )
  const values = own.flatMap(({ fact, holds }) => (holds ? (fact.value ?? []) : []))
  const isNamed = (candidate: unknown): boolean => own.some(({ fact }) => fact.value === candidate)
  const other = isNamed(true) || isNamed(1) ? unusedName('other', isNamed) : true
  const mustBePresent = own.some(({ fact, holds }) => holds && fact.value === undefined)
  if (mustBePresent && !values.some((value) => isClaimPresent(value) === true)) values.push(other)
  return values.length > 1 ? values : values[0]
}
