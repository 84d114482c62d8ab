/**
 * Format 1: what a store keeps under which key. docs/store.md has the same table. Numbers in keys are 14 hex digits,
 * so that they sort. Values are MessagePack unless said otherwise, and `Table` puts a checksum before each.
 */
import type { Seal } from '@shoal/protocol/recovery'

export interface Meta {
  id: string
  /** The last row number and change number given out. Each run starts them from the clock, so that a store restored from a backup never reuses one. */
  row: number
  change: number
  events: number
  bytes: number
  /** Events ever written, and the latest event time seen. */
  written: number
  latest: number
  /** Retention has passed rows up to here, and up to `forgottenRow` has dropped its markers too. */
  expiredRow: number
  forgottenRow: number
  /** No event that retention has removed was published later than this. */
  expiredTime: number
  /** The last row removed for size. Only those can have held unfinished jobs. */
  evictedRow?: number
  markers: number
  /** The highest stamp of any current value. */
  stamp: number
  /** The wall clock at the last write. */
  aliveAt: number
  /** The wall clock when the store first ran. If it is missing, the last write stands in for it. */
  bornAt?: number
}

/**
 * One entry of the arrival log, about a publisher's events (from, to].
 * `data` has a batch. `hole` says that the store lacks them, and `early` that they were gone before it first ran.
 * `patch` has a batch that fills a hole. `seal` says that the publisher has finished. `expired` is the marker that
 * retention leaves in place of all of a publisher's rows up to this one.
 */
export interface Row {
  kind: 'data' | 'hole' | 'early' | 'patch' | 'seal' | 'expired'
  publisher: string
  from: number
  to: number
  events: number
  bytes: number
  /** The store's wall clock. */
  at: number
  /** `Meta.written` and `Meta.latest` after this row. Neither ever falls, so a row can be found by either. */
  written: number
  latest: number
}

/** Where to find a publisher's events (from, to]. What lies between two extents had nothing for this store. */
export interface Extent {
  from: number
  row: number
  hole: boolean
  /** For a patch: the row of the hole that it fills, which is where a replay gives its events. */
  fills?: number
}

export interface Stream {
  /** Everything up to here is accounted for, by a batch, a hole or having nothing for this store. */
  head: number
  expired: number
  /** The end of the last hole. */
  missing: number
  /** Its `expired` row, and its `seal` row while that is its last. */
  markerRow: number
  sealRow: number
  seals: Seal[]
}

/** A named value that replicas copy from each other. The higher revision wins. */
export interface Document {
  revision: number
  change: number
  /** MessagePack, or undefined once deleted. */
  value: Uint8Array | undefined
}

export const hex = (number: number): string => number.toString(16).padStart(14, '0')
/** The number that ends a key. */
export const numberIn = (key: string): number => Number.parseInt(key.slice(-14), 16)

export const KEY = {
  /** Two copies, as nothing else says which store this is. */
  meta: ['meta/0', 'meta/1'],
  row: (row: number): string => `r/${hex(row)}`,
  /** Raw records. */
  batch: (row: number): string => `d/${hex(row)}`,
  /** Raw bytes: the number of a run's first row as a u64, then a Bloom filter of the run's subjects. */
  block: (lastRow: number): string => `b/${hex(lastRow)}`,
  stream: (publisher: string): string => `s/${publisher}`,
  extent: (publisher: string, to: number): string => `e/${publisher}/${hex(to)}`,
  /** Empty: lists the holes, and the publishers that have no seal. */
  hole: (publisher: string, to: number): string => `h/${publisher}/${hex(to)}`,
  open: (publisher: string): string => `o/${publisher}`,
  /** Raw bytes: the publisher's id, then the record. */
  value: (subject: string): string => `v/${subject}`,
  document: (name: string): string => `n/${name}`,
  /** The document's name and revision, in the order of their last changes here. */
  change: (change: number): string => `c/${hex(change)}`,
  /** A deleted document's name and the time, so that it can be dropped in the end. */
  tombstone: (change: number): string => `t/${hex(change)}`,
  /** Raw bytes: a page of a queue's parked jobs or ids. The second key is empty, and lists the page. */
  page: (id: string): string => `p/${id}`,
  listedPage: (id: string): string => `q/${id}`,
  /** How far another store's rows and changes have been copied. */
  copied: (store: string): string => `y/${store}`,
} as const

export const DEAD_LETTERS = 'dead/'

export const DOCUMENT = {
  durable: (name: string): string => `durable/${name}`,
  store: (id: string): string => `store/${id}`,
  queue: (name: string): string => `queue/${name}`,
  /** A queue's record that a later making of the same queue has displaced. */
  displaced: (name: string): string => `elder/${name}`,
  /** A name has no control character, so one ends it. */
  deadLetter: (queue: string, job: string): string => `${DEAD_LETTERS}${queue}\u0001${job}`,
} as const

/** The first key after all that start with `prefix`. */
export function endOf(prefix: string): string {
  return prefix.slice(0, -1) + String.fromCharCode(prefix.charCodeAt(prefix.length - 1) + 1)
}

export function newStream(): Stream {
  return { head: 0, expired: 0, missing: 0, markerRow: 0, sealRow: 0, seals: [] }
}
