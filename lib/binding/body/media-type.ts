const JSON_TYPE = /^\s*application\/(?:[\w!#$%&'*+.^`|~-]+\+)?json\s*(?:;|$)/i
const FORM_TYPE = /^\s*application\/x-www-form-urlencoded\s*(?:;|$)/i
const MULTIPART_TYPE = /^\s*multipart\/form-data\s*(?:;|$)/i
const CHARSET = /;\s*charset\s*=\s*"?([^";\s]*)/i

export function mediaKind(
  contentType: string | undefined,
): 'json' | 'form' | 'multipart' | undefined {
  if (contentType === undefined) return undefined
  if (contentType === 'application/json' || JSON_TYPE.test(contentType)) return 'json'
  if (FORM_TYPE.test(contentType)) return 'form'
  return MULTIPART_TYPE.test(contentType) ? 'multipart' : undefined
}

export function charsetOf(contentType: string): string | undefined {
  if (contentType === 'application/json') return undefined
  return contentType.includes(';') ? CHARSET.exec(contentType)?.[1]?.toLowerCase() : undefined
}
