import { MisuseError } from '../../errors/misuse.js'
import { SchemaMistake } from '../../errors/schema-mistake.js'

// Zod shows each new schema to a global hook, and copies an object's definition into whatever it
// derives from that object. So a note on the definition leads from `extend` or `omit` to its base.
// A base holds nothing of what is derived from it, so a schema that is built for one request is freed.

// Global, because a schema may come from another copy of this package.
const LINEAGE = Symbol.for('fastify-gatehouse.zod-lineage')

interface Traced {
  readonly _zod: {
    readonly def?: {
      readonly type?: string
      /** The objects that this one was derived from, and last this one itself. */
      readonly [LINEAGE]?: readonly Traced[]
    }
  }
}

type Hook = (schema: Traced) => void

interface Watch {
  /** The getter that stands in for Zod's `postProcessor`. */
  readonly get: () => Hook
  /** How many schemas Zod has shown to it. */
  calls: number
}

interface ZodConfig {
  postProcessor?: Hook | undefined
  readonly [LINEAGE]?: Watch
}

const configOf = (): ZodConfig | undefined =>
  (globalThis as { __zod_globalConfig?: ZodConfig }).__zod_globalConfig

function noteLineage(schema: Traced): void {
  const { def } = schema._zod
  if (def?.type !== 'object' || def[LINEAGE]?.at(-1)?._zod.def === def) return
  const value = [...(def[LINEAGE] ?? []), schema]
  Object.defineProperty(def, LINEAGE, { value, configurable: true })
}

/** A hook that is assigned later, as by `import 'zod/compile'`, runs after ours and not in its place. */
function install(config: ZodConfig): Watch {
  const ours = new WeakSet<Hook>()
  let current: Hook
  const watch: Watch = { get: () => current, calls: 0 }
  function set(other: Hook | undefined): void {
    const both: Hook = (schema) => {
      watch.calls++
      noteLineage(schema)
      other?.(schema)
    }
    current = other !== undefined && ours.has(other) ? other : both
    ours.add(current)
  }
  set(config.postProcessor)
  Object.defineProperties(config, {
    postProcessor: { get: watch.get, set, configurable: true },
    [LINEAGE]: { value: watch },
  })
  return watch
}

/** Whether the hook was installed and then taken away. */
function isHookGone(): boolean {
  const config = configOf()
  const watch = config?.[LINEAGE]
  if (watch === undefined) return false
  const descriptor: { get?: unknown } =
    Object.getOwnPropertyDescriptor(config, 'postProcessor') ?? {}
  return descriptor.get !== watch.get
}

export function checkStillTraced(): void {
  if (!isHookGone()) return
  throw new SchemaMistake(
    'is a Zod schema, and something deleted or redefined "postProcessor" in its config, so ' +
      'extend() could drop a Restricted() unnoticed. Set that hook by assignment instead.',
  )
}

/** Traces every Zod object from here on. `makeSchema` makes any new schema, to prove that its Zod calls the hook. */
export function traceObjects(makeSchema: () => unknown): void {
  const config = configOf()
  const watch = config && (config[LINEAGE] ?? install(config))
  const before = watch?.calls
  makeSchema()
  // A hook that was taken away is reported at the start, with the route.
  if (watch?.calls !== before || isHookGone()) return
  throw new MisuseError(
    'INVALID_OPTION',
    'Restricted() needs Zod 4.5 or later. In this Zod, extend() could drop a restriction unnoticed. ' +
      'Run: npm install zod@^4.5.0',
  )
}

/** The objects that one was derived from. */
export function basesOf<Schema extends Traced>(object: Schema): Schema[] {
  return (object._zod.def?.[LINEAGE]?.slice(0, -1) ?? []) as Schema[]
}
