/**
 * A page of parked jobs as bytes: the size of its head as a u32, the head, an entry for each job, and the jobs' records.
 * An entry is the place of the job's publisher in the head's list as a u16, and its standing as five f64s. Numbers are
 * little-endian.
 */
import { hashText } from '@shoal/protocol'
import { asBuffer, decodeValue, encodeValue, sizeAt } from '@shoal/protocol/wire'
import type { Standing } from './state.ts'
import type { Found } from './stored-job.ts'

const ENTRY_BYTES = 42

export interface PageHead {
  jobs: number
  publishers: string[]
  /** The keys whose lines it has a place in, each with its lowest order here. */
  keys: [key: string, order: number][]
  idHashes: number[]
}

export function encodePage<Job extends { publisher: string }>(
  jobs: readonly Job[],
  standingOf: (job: Job) => Standing,
  records: readonly Uint8Array[],
  index: Pick<PageHead, 'keys' | 'idHashes'>,
): Uint8Array {
  const publishers = new Map<string, number>()
  const entries = new DataView(new ArrayBuffer(jobs.length * ENTRY_BYTES))
  for (let i = 0, at = 0; i < jobs.length; i++, at += ENTRY_BYTES) {
    const { publisher } = jobs[i]
    if (!publishers.has(publisher)) publishers.set(publisher, publishers.size)
    entries.setUint16(at, publishers.get(publisher)!, true)
    const standing = standingOf(jobs[i])
    for (let field = 0; field < standing.length; field++) entries.setFloat64(at + 2 + 8 * field, standing[field], true)
  }
  const head = encodeValue({ jobs: jobs.length, publishers: [...publishers.keys()], ...index } satisfies PageHead)
  const page = Buffer.concat([new Uint8Array(4), head, new Uint8Array(entries.buffer), ...records])
  page.writeUInt32LE(head.length)
  return page
}

export function idHashesOf(jobs: readonly { id?: string }[]): number[] {
  return jobs.filter(({ id }) => id !== undefined).map(({ id }) => hashText(id!))
}

export function headOf(page: Uint8Array): PageHead {
  return decodeValue(page, 4, 4 + asBuffer(page).readUInt32LE()) as PageHead
}

export function jobsIn(id: string, page: Uint8Array): [Found, Standing][] {
  const { publishers, jobs } = headOf(page)
  const view = new DataView(page.buffer, page.byteOffset, page.length)
  const start = 4 + view.getUint32(0, true)
  let next = start + jobs * ENTRY_BYTES
  return Array.from({ length: jobs }, (_, index) => {
    const entry = start + index * ENTRY_BYTES
    const field = (number: number): number => view.getFloat64(entry + 2 + 8 * number, true)
    const found = { publisher: publishers[view.getUint16(entry, true)], batch: page, at: next, page: { id, index } }
    next += sizeAt(page, next)
    return [found, [field(0), field(1), field(2), field(3), field(4)]]
  })
}
