// The public API of a Prisma client tells neither its provider nor which fields are optional. Two private properties do.

interface Delegate {
  readonly $name?: unknown
  readonly $parent?: {
    readonly _activeProvider?: unknown
    readonly _engineConfig?: { readonly inlineSchema?: unknown }
  }
}

export interface PrismaModel {
  readonly name: string
  readonly provider: unknown
  /** The text of the schema that the client was generated from. */
  readonly schemaText: string
  /** The same object for every model of one client. */
  readonly client: object
}

/** `given` is a model of a client, such as `prisma.doc`. For anything else it gives nothing. */
export function prismaModelOf(given: unknown): PrismaModel | undefined {
  const { $name: name, $parent: parent } = (given ?? {}) as Delegate
  const config = parent?._engineConfig
  if (typeof name !== 'string' || typeof config?.inlineSchema !== 'string') return undefined
  return {
    name,
    provider: parent?._activeProvider,
    schemaText: config.inlineSchema,
    client: config,
  }
}
