/** What Jest, Vitest and Sinon hang on each fake. It keeps the functions that were replaced. */
interface FakeClock {
  timersModuleMethods?: Replaced[]
}

interface Replaced {
  methodName: string
  original: unknown
}

/** `owner[name]` as it was before any fake timers, which may have been turned on before Shoal was loaded. */
export function unfaked<Owner, Name extends keyof Owner & string>(owner: Owner, name: Name): Owner[Name] {
  const { clock } = owner[name] as { clock?: FakeClock & Record<string, unknown> }
  const fromModule = clock?.timersModuleMethods?.find(({ methodName }) => methodName === name)?.original
  return (fromModule ?? clock?.[`_${name}`] ?? owner[name]) as Owner[Name]
}
