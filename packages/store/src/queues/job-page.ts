/** A page of parked jobs as bytes: the size of its head as a little-endian u32, the head, and the jobs' records. */
import { hashText } from '@shoal/protocol'
import { asBuffer, decodeValue, encodeValue, sizeAt } from '@shoal/protocol/wire'
import type { Standing } from './state.ts'
import type { Found } from './stored-job.ts'

export interface PageHead {
  publishers: string[]
  /** For each record: its publisher's place in that list, and its standing. */
  jobs: [publisher: number, ...Standing][]
  /** The keys whose lines it has a place in, each with its lowest order here. */
  keys: [key: string, order: number][]
  idHashes: number[]
}

export interface PagedJob {
  publisher: string
  standing: Standing
  id?: string
}

export function encodePage(
  jobs: readonly PagedJob[],
  records: readonly Uint8Array[],
  keys: PageHead['keys'],
): Uint8Array {
  const publishers = new Map<string, number>()
  for (const { publisher } of jobs) if (!publishers.has(publisher)) publishers.set(publisher, publishers.size)
  const head = encodeValue({
    publishers: [...publishers.keys()],
    jobs: jobs.map(({ publisher, standing }) => [publishers.get(publisher)!, ...standing]),
    keys,
    idHashes: idHashesOf(jobs),
  } satisfies PageHead)
  const page = Buffer.concat([new Uint8Array(4), head, ...records])
  page.writeUInt32LE(head.length)
  return page
}

export function idHashesOf(jobs: readonly { id?: string }[]): number[] {
  return jobs.flatMap(({ id }) => (id === undefined ? [] : hashText(id)))
}

export function headOf(page: Uint8Array): PageHead {
  return decodeValue(page, 4, 4 + asBuffer(page).readUInt32LE()) as PageHead
}

export function jobsIn(id: string, page: Uint8Array): [Found, Standing][] {
  const { publishers, jobs } = headOf(page)
  let next = 4 + asBuffer(page).readUInt32LE()
  return jobs.map(([publisher, ...standing], index) => {
    const at = next
    next += sizeAt(page, at)
    return [{ publisher: publishers[publisher], batch: page, at, page: { id, index } }, standing]
  })
}
