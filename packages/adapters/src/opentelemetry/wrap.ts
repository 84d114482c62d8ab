// oxlint-disable-next-line typescript/no-explicit-any -- It stands for each of a method's overloads.
type Method = (...args: any[]) => any

/** Puts `wrapper` in the place of a method of this one object. It is given the original, bound. */
export function wrap<Target extends object>(
  target: Target,
  name: keyof Target,
  wrapper: (original: Method) => Method,
): void {
  const value = wrapper((target[name] as Method).bind(target))
  Object.defineProperty(target, name, { value, configurable: true, writable: true })
}
