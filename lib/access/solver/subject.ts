import type { Relation, TenantSource } from '../format/requirement-schema.js'
import type { Diagram, Node } from './decision-diagram.js'
import type { Fact, LinkFact } from './facts.js'

/** A fact and its variable in the diagram. */
export interface Variable<Of extends Fact = Fact> {
  readonly fact: Of
  readonly id: number
  readonly node: Node
}

/** What a link follows: a relation to other records, or a tenant to the caller's membership there. */
export type Target = { readonly relation: Relation } | { readonly tenant: TenantSource }

export interface Link {
  readonly target: Target
  /** Stands for any one of the records, or for the membership, that the link leads to. */
  readonly subject: Subject
  readonly variables: LinkVariable[]
}

export interface LinkVariable extends Variable<LinkFact> {
  /** For `along`: its inner requirement, asked of the record that the link starts from. */
  readonly here?: Node
}

/**
 * What facts are about. The first subject is the caller with the route's record. Each link leads to
 * a subject of its own.
 */
export class Subject {
  readonly #variables = new Map<string, Variable>()
  readonly #links = new Map<string, Link>()

  constructor(readonly diagram: Diagram) {}

  get variables(): Variable[] {
    return [...this.#variables.values()]
  }

  get links(): Link[] {
    return [...this.#links.values()]
  }

  find(fact: Fact): Variable | undefined {
    return this.#variables.get(keyOf(fact))
  }

  /** The node that is true where the fact is. Its variable is made on first use. */
  nodeOf(fact: Fact): Node {
    return (this.find(fact) ?? this.#add(fact)).node
  }

  /** The link of this name, which is made on first use. Both releases share it. */
  linkTo(name: string, target: Target): Link {
    if (!this.#links.has(name)) {
      this.#links.set(name, { target, subject: new Subject(this.diagram), variables: [] })
    }
    return this.#links.get(name)!
  }

  nodeOfLink(fact: LinkFact, here?: Node): Node {
    const known = this.find(fact)
    if (known !== undefined) return known.node
    const variable = this.#add(fact)
    this.#links.get(fact.link)!.variables.push({ ...variable, here })
    return variable.node
  }

  #add<Of extends Fact>(fact: Of): Variable<Of> {
    const { id, node } = this.diagram.newVariable()
    const variable = { fact, id, node }
    this.#variables.set(keyOf(fact), variable)
    return variable
  }
}

/** The order of its keys must not matter. */
function keyOf(fact: Fact): string {
  switch (fact.kind) {
    case 'role':
    case 'permission':
    case 'scope':
      return `${fact.kind} ${fact.name}`
    case 'leftOut':
      return `${fact.kind} ${fact.part}`
    case 'claim':
    case 'unsureClaim':
      return JSON.stringify([fact.kind, fact.path, fact.value])
    case 'field':
      return JSON.stringify([fact.kind, fact.field, fact.type, fact.operator, fact.operand])
    case 'listedRole':
      return JSON.stringify([fact.kind, fact.field, fact.name])
    case 'code':
      return JSON.stringify([fact.kind, fact.name, fact.answer, fact.of, fact.caller])
    case 'link':
      return JSON.stringify([fact.kind, fact.link, fact.quantifier, fact.along, fact.inner])
  }
}
