/** A value, or a promise of it. */
export type Awaitable<T> = T | PromiseLike<T>

export function isThenable<T>(value: Awaitable<T>): value is PromiseLike<T> {
  if (typeof value !== 'object' && typeof value !== 'function') return false
  return typeof (value as PromiseLike<T> | null)?.then === 'function'
}

/** Like `then`, but makes no promise for a value that is already there. */
export function whenSettled<T, U>(
  value: Awaitable<T>,
  next: (value: T) => Awaitable<U>,
): Awaitable<U> {
  return isThenable(value) ? Promise.resolve(value).then(next) : next(value)
}

/** Like `try` and `catch`, for code that may throw now or reject later. */
export function attempt<T>(
  action: () => Awaitable<T>,
  recover: (error: unknown) => T,
): Awaitable<T> {
  try {
    const value = action()
    return isThenable(value) ? Promise.resolve(value).then(undefined, recover) : value
  } catch (error) {
    return recover(error)
  }
}
