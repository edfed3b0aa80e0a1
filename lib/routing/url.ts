import { MisuseError } from '../errors/misuse.js'
import { splitExpressions } from '../patterns/route-shape.js'

export interface UrlNames {
  readonly controller?: string
  readonly action?: string
}

/** Joins paths with one slash between them. A part that is only `/` adds nothing. */
export function joinPaths(...paths: readonly string[]): string {
  let joined = ''
  for (const path of paths) {
    if (path === '' || path === '/') continue
    if (joined.endsWith('/')) joined = joined.slice(0, -1)
    joined += path.startsWith('/') ? path : `/${path}`
  }
  return joined || '/'
}

/** Turns `[orderId]` and `{orderId}` into `:orderId`, and `[controller]` and `[action]` into the names they stand for. */
export function routerUrl(url: string, names: UrlNames, owner: string): string {
  if (!/[[{]/.test(url)) return url
  const replace = (_: string, name: string): string => {
    if (name !== 'controller' && name !== 'action') return `:${name}`
    const text =
      name === 'controller' ? names.controller?.replace(/(?<=.)Controller$/, '') : names.action
    if (text) return text.toLowerCase()
    throw new MisuseError(
      'INVALID_ROUTE',
      `${owner} uses [${name}], which needs a named class. Write the path out.`,
    )
  }
  const respell = (text: string): string =>
    text.replace(/\[(\w+)\]/g, replace).replace(/\{([a-z_]\w*)\}/gi, ':$1')
  return splitExpressions(url)
    .map((piece, index) => (index % 2 === 0 ? respell(piece) : piece))
    .join('')
}
