import type { RoleModel } from '../format/role-model.js'
import { axiomsOf } from './axioms.js'
import { ALWAYS, NEVER, type Node } from './decision-diagram.js'
import type { Fact } from './facts.js'
import { demandsOf, type Demand } from './links.js'
import type { Link, LinkVariable, Subject, Target, Variable } from './subject.js'

/** How the facts of one subject come out in an example. Those that do not matter are left out. */
export interface Choice {
  readonly facts: readonly ChosenFact[]
  readonly links: readonly ChosenLink[]
}

export interface ChosenFact<Of extends Fact = Fact> extends Variable<Of> {
  readonly holds: boolean
}

/** A link that is loaded. */
export interface ChosenLink {
  readonly target: Target
  /** What is one step away. */
  readonly direct: readonly Choice[]
  /** What must be somewhere along the relation. */
  readonly further: readonly Choice[]
}

/** The plainest way to make `goal` true: the least role, and the fewest records. */
export function choose(root: Subject, goal: Node, roles: RoleModel): Choice {
  const { diagram } = root

  /** `outer` has the values of the variables of the subjects that lead to this one. */
  function chooseFor(subject: Subject, goal: Node, outer: ReadonlyMap<number, boolean>): Choice {
    const { variables, links } = subject
    const factsById = new Map<number, Fact>()
    for (const { id, fact } of variables) factsById.set(id, fact)
    const near = diagram.all([goal, given(settledHere(subject), subject, outer)])
    const chosen = diagram.cheapest(near === NEVER ? goal : near, (id) =>
      costOf(factsById.get(id)!, roles),
    )
    const facts = variables
      .filter(({ id }) => chosen.has(id))
      .map(({ fact, id, node }) => ({ fact, id, node, holds: chosen.get(id)! }))
    if (links.length === 0) return { facts, links: [] }
    const values = new Map([...outer, ...chosen])
    return { facts, links: links.flatMap((link) => chooseLink(link, values) ?? []) }
  }

  /** `node` as a function of the subject's own facts. Any other fact that was not chosen is false. */
  function given(node: Node, subject: Subject, values: ReadonlyMap<number, boolean>): Node {
    if (node === ALWAYS) return ALWAYS
    const own = new Set(subject.variables.map(({ id }) => id))
    return diagram.restrict(node, (id) => (own.has(id) ? undefined : values.get(id) === true))
  }

  /** Each `along` comes out as it does for the record itself, so no other record is needed. */
  function settledHere({ links }: Subject): Node {
    const agreements = links
      .flatMap(({ variables }) => variables)
      .map(({ node, here }) =>
        here === undefined ? ALWAYS : diagram.choose(node, here, diagram.not(here)),
      )
    return diagram.all(agreements)
  }

  /** True of a related record that does not contradict the fact. */
  function agreesWith({ node, fact }: LinkVariable): Node {
    return fact.quantifier === 'all'
      ? diagram.implies(node, fact.inner)
      : diagram.implies(fact.inner, node)
  }

  function chooseLink(link: Link, values: ReadonlyMap<number, boolean>): ChosenLink | undefined {
    if (!link.variables.some(({ id }) => values.has(id))) return undefined
    const inExample = (node: Node): Node => given(node, link.subject, values)

    const needsRecord = ({ variable: { id, fact, here } }: Demand): boolean => {
      const isSome = fact.quantifier === 'some'
      if ((values.get(id) === true) !== isSome) return false
      return here === undefined || inExample(here) !== (isSome ? ALWAYS : NEVER)
    }
    const direct = new Set<Node>()
    const further = new Set<Node>()
    const axioms = axiomsOf(link.subject)
    for (const demand of demandsOf(link, axioms).filter(needsRecord)) {
      const goal = inExample(demand.loadedRecord)
      // No record can make this "all" fail, so it fails only where the link is not loaded.
      if (goal === NEVER && values.has(demand.variable.id)) return undefined
      const goals = demand.variable.fact.along ? further : direct
      if (goal !== NEVER) goals.add(goal)
    }
    // What lies further along must not change what is said of the first step.
    const asksFirstStep = link.variables.some(({ fact }) => !fact.along)
    if (direct.size === 0 && further.size > 0 && asksFirstStep) {
      direct.add(inExample(diagram.all([axioms, ...link.variables.map(agreesWith)])))
    }
    const chooseEach = (goals: Set<Node>): Choice[] =>
      [...goals].map((goal) => chooseFor(link.subject, goal, values))
    return { target: link.target, direct: chooseEach(direct), further: chooseEach(further) }
  }

  return chooseFor(root, goal, new Map())
}

/** The facts of a choice, and of all that its links lead to. */
export function allFactsOf({ facts, links }: Choice): ChosenFact[] {
  const linked = links.flatMap(({ direct, further }) => [...direct, ...further])
  return [...facts, ...linked.flatMap(allFactsOf)]
}

export function factsOfKind<Kind extends Fact['kind']>(
  facts: readonly ChosenFact[],
  kind: Kind,
): ChosenFact<Fact & { kind: Kind }>[] {
  return facts.filter((one): one is ChosenFact<Fact & { kind: Kind }> => one.fact.kind === kind)
}

const COSTS: Readonly<Record<Fact['kind'], number>> = {
  field: 0.01,
  code: 0.01,
  listedRole: 0.1,
  link: 0.2,
  role: 1,
  permission: 1.5,
  scope: 1.5,
  claim: 1.5,
  leftOut: 10,
  unsureClaim: 10,
}

function costOf(fact: Fact, roles: RoleModel): number {
  const inherited = fact.kind === 'role' ? roles.grants(fact.name).roles.length : 0
  return COSTS[fact.kind] + inherited / 1000
}
