/** A boolean function, as a node of one `Diagram`. Equal functions are the same node. */
export type Node = number

export const NEVER: Node = 0
export const ALWAYS: Node = 1

/** The work allowed for one comparison, in steps, so that every machine gives the same verdict. */
const MAX_STEPS = 200_000

export class TooComplex extends Error {}

interface Branch {
  readonly variable: number
  /** The function where the variable is false. */
  readonly low: Node
  readonly high: Node
}

type Key = number | string

/** Three numbers below this fit in one small integer, which is a far quicker key than text. */
const SMALL = 1024

function keyOf(a: number, b: number, c: number): Key {
  return a < SMALL && b < SMALL && c < SMALL ? (a * SMALL + b) * SMALL + c : `${a} ${b} ${c}`
}

/** A reduced, ordered binary decision diagram. Variables are numbers, and the lowest is tested first. */
export class Diagram {
  readonly #branches: Branch[] = [
    { variable: Infinity, low: NEVER, high: NEVER },
    { variable: Infinity, low: ALWAYS, high: ALWAYS },
  ]
  readonly #unique = new Map<Key, Node>()
  readonly #computed = new Map<Key, Node>()
  #variableCount = 0

  newVariable(): { id: number; node: Node } {
    const id = this.#variableCount++
    return { id, node: this.#node(id, NEVER, ALWAYS) }
  }

  not(node: Node): Node {
    return this.choose(node, NEVER, ALWAYS)
  }

  // From the right: later operands tend to have later variables, and adding a top node is one step.
  all(nodes: readonly Node[]): Node {
    return nodes.reduceRight((rest, node) => this.choose(node, rest, NEVER), ALWAYS)
  }

  any(nodes: readonly Node[]): Node {
    return nodes.reduceRight((rest, node) => this.choose(node, ALWAYS, rest), NEVER)
  }

  implies(premise: Node, conclusion: Node): Node {
    return this.choose(premise, conclusion, ALWAYS)
  }

  /** If `test` then `ifTrue`, and otherwise `ifFalse`. */
  choose(test: Node, ifTrue: Node, ifFalse: Node): Node {
    if (test === ALWAYS || ifTrue === ifFalse) return ifTrue
    if (test === NEVER) return ifFalse
    if (ifTrue === ALWAYS && ifFalse === NEVER) return test
    const key = keyOf(test, ifTrue, ifFalse)
    const known = this.#computed.get(key)
    if (known !== undefined) return known
    if (this.#computed.size > MAX_STEPS) throw new TooComplex()

    const top = Math.min(
      this.#variableOf(test),
      this.#variableOf(ifTrue),
      this.#variableOf(ifFalse),
    )
    const low = this.choose(this.#low(test, top), this.#low(ifTrue, top), this.#low(ifFalse, top))
    const high = this.choose(
      this.#high(test, top),
      this.#high(ifTrue, top),
      this.#high(ifFalse, top),
    )
    const result = this.#node(top, low, high)
    this.#computed.set(key, result)
    return result
  }

  /** True wherever some values of these variables make `root` true. */
  exists(root: Node, variables: ReadonlySet<number>): Node {
    return this.#rebuild(root, (variable, low, high) =>
      variables.has(variable) ? this.any([low, high]) : this.#node(variable, low, high),
    )
  }

  /** `root` with each variable replaced by its value, if `valueOf` gives one. */
  restrict(root: Node, valueOf: (variable: number) => boolean | undefined): Node {
    return this.#rebuild(root, (variable, low, high) => {
      const value = valueOf(variable)
      if (value === undefined) return this.#node(variable, low, high)
      return value ? high : low
    })
  }

  /** The way of making `root` true whose true variables cost least. Those left out do not matter. */
  cheapest(root: Node, costOf: (variable: number) => number): Map<number, boolean> {
    const costs = new Map([
      [NEVER, Infinity],
      [ALWAYS, 0],
    ])
    const cost = (node: Node): number => {
      const known = costs.get(node)
      if (known !== undefined) return known
      const { variable, low, high } = this.#branches[node]!
      const least = Math.min(cost(low), cost(high) + costOf(variable))
      costs.set(node, least)
      return least
    }

    const values = new Map<number, boolean>()
    let node = root
    while (node !== ALWAYS && node !== NEVER) {
      const { variable, low, high } = this.#branches[node]!
      const value = cost(high) + costOf(variable) < cost(low)
      values.set(variable, value)
      node = value ? high : low
    }
    return values
  }

  #variableOf(node: Node): number {
    return this.#branches[node]!.variable
  }

  /** `node` where `variable` is false. It must test no earlier variable. */
  #low(node: Node, variable: number): Node {
    return this.#variableOf(node) === variable ? this.#branches[node]!.low : node
  }

  #high(node: Node, variable: number): Node {
    return this.#variableOf(node) === variable ? this.#branches[node]!.high : node
  }

  /** Replaces each node from the bottom up. */
  #rebuild(root: Node, replace: (variable: number, low: Node, high: Node) => Node): Node {
    const rebuilt = new Map([
      [NEVER, NEVER],
      [ALWAYS, ALWAYS],
    ])
    const visit = (node: Node): Node => {
      const { variable, low, high } = this.#branches[node]!
      if (!rebuilt.has(node)) rebuilt.set(node, replace(variable, visit(low), visit(high)))
      return rebuilt.get(node)!
    }
    return visit(root)
  }

  #node(variable: number, low: Node, high: Node): Node {
    if (low === high) return low
    const key = keyOf(variable, low, high)
    if (!this.#unique.has(key)) {
      this.#unique.set(key, this.#branches.length)
      this.#branches.push({ variable, low, high })
    }
    return this.#unique.get(key)!
  }
}
