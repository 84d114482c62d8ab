export interface Tick {
  n: number
  symbol: string
  price: number
  size: number
}

const SYMBOLS = ['ACME', 'BOLT', 'CORE', 'DYNA', 'ECHO', 'FLUX', 'GRID', 'HALO']

/** The symbol that the narrow subscriber wants. It has every `STRIDE`th tick, from the first. */
export const WATCHED = SYMBOLS[0]!
export const STRIDE = SYMBOLS.length

/** Tick `n` follows from `n` alone, so that any process can check what it receives. */
export function tickAt(n: number): Tick {
  const noise = Math.imul(n + 1, 0x9e3779b1) >>> 16
  return { n, symbol: SYMBOLS[n % STRIDE]!, price: 100 + (noise % 5000) / 100, size: 1 + (noise % 900) }
}

export function isTickAt(n: number, tick: Tick): boolean {
  const { symbol, price, size } = tickAt(n)
  return tick.n === n && tick.symbol === symbol && tick.price === price && tick.size === size
}
