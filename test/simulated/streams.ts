import { simulate } from '@shoal/sim'
import { expect } from 'vitest'
import { decodeFrame } from '../../packages/protocol/src/wire/frame.ts'

export { collect, range } from '../mesh.ts'

/** Runs a script that must end with no broken promise. */
export async function run(options, script) {
  expect((await simulate(options, script)).violations).toEqual([])
}

export function carriesEvents({ bytes }) {
  const { type, body } = decodeFrame(bytes).content as any
  return (type === 'data' || type === 'fragment') && body.stream === 'events'
}

export function isChannelData({ bytes }) {
  const { type, body } = decodeFrame(bytes).content as any
  return type === 'notice' || (type === 'data' && body.stream === 'channel')
}

export function reported(member, name: string) {
  const reports: any[] = []
  member.on(name, report => reports.push(report))
  return reports
}

/** Expects each of `total` events to have been delivered, in order, or else reported lost, and none both. */
export function expectAccounted(events, losses, total: number) {
  const seqs = events.map(event => event.seq)
  expect(seqs).toEqual(seqs.toSorted((a, b) => a - b))
  const lost = losses.flatMap(({ from, to }) => Array.from({ length: to - from + 1 }, (_, i) => from + i))
  expect([...seqs, ...lost].toSorted((a, b) => a - b)).toEqual(Array.from({ length: total }, (_, i) => i + 1))
}
