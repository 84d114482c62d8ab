// LMDB maps its file and trusts it, so a short, overwritten or unreadable page ends the process with a signal. Shoal
// therefore writes through LMDB, but reads the file with ordinary calls, which can fail. These take no lock and write
// nothing. Offsets are those of LMDB's data version 2, 64-bit and little-endian.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs'
import { join } from 'node:path'
import { ShoalError } from '@shoal/protocol'
import { DATA_FILE } from './directory-format.ts'
import { damaged, diskError, quotePath } from './disk-error.ts'
import { checkProcessor } from './lmdb-platform.ts'

export const PAGE = { number: 0, transaction: 8, flags: 18, lower: 20, upper: 22, span: 20, bytes: 24 }
const NODE = { flags: 4, keyBytes: 6, bytes: 8 }
export const OVERFLOW = { first: 0, span: 16, bytes: 24 }
export const KIND = { branch: 1, leaf: 2, overflow: 4, meta: 8, mask: 0x6f }
const NODE_OVERFLOWS = 1

const MAGIC = 0xbeefc0de
const DATA_VERSION = 2
const META = { magic: 24, version: 28, mapBytes: 40, free: 48, main: 96, lastPage: 144, transaction: 152, bytes: 168 }
const TREE = { pageBytes: 0, flags: 4, depth: 6, root: 40 }
const FREE_TREE_FLAGS = { wanted: 0x08, mask: 0x307e }
const PAGE_SIZES = [4096, 8192, 16_384, 32_768, 65_536]
const MAX_TREE_DEPTH = 32
const MAX_MAP_BYTES = 2 ** 46

export interface Root {
  page: number
  /** 0 for an empty tree, and 1 if the root is a leaf. */
  depth: number
}

/** A store's `data.mdb`. It may be closed and opened again between reads. */
export class DataFile {
  readonly dir: string
  #descriptor: number | undefined

  constructor(dir: string) {
    this.dir = dir
  }

  open(): void {
    try {
      this.#descriptor ??= openSync(join(this.dir, DATA_FILE), 'r')
    } catch (error) {
      const missing = (error as NodeJS.ErrnoException).code === 'ENOENT'
      throw missing ? damaged(this.dir, `${DATA_FILE} is missing`) : diskError(this.dir, error)
    }
  }

  close(): void {
    const descriptor = this.#descriptor
    this.#descriptor = undefined
    if (descriptor !== undefined) closeSync(descriptor)
  }

  get bytes(): number {
    return fstatSync(this.#opened()).size
  }

  read(bytes: number, position: number): Buffer {
    const into = Buffer.allocUnsafeSlow(bytes)
    try {
      for (let at = 0; at < bytes;) {
        const count = readSync(this.#opened(), into, at, bytes - at, position + at)
        if (count === 0) throw this.truncated()
        at += count
      }
      return into
    } catch (error) {
      throw diskError(this.dir, error)
    }
  }

  truncated(): ShoalError {
    return damaged(this.dir, `${DATA_FILE} is truncated`)
  }

  #opened(): number {
    if (this.#descriptor !== undefined) return this.#descriptor
    throw new ShoalError('CLOSED', `The store in ${quotePath(this.dir)} is closed.`)
  }
}

/** The file as of its last commit. The next commit overwrites none of these pages, but later ones do. */
export class Snapshot {
  readonly file: DataFile
  readonly pageBytes: number
  readonly lastPage: number
  /** The tree of keys, and the tree that lists free pages. */
  readonly main: Root
  readonly free: Root
  readonly #meta: Buffer
  readonly #transaction: number

  constructor(file: DataFile) {
    checkProcessor()
    this.file = file
    const first = this.#readMeta(0)
    this.pageBytes = first.readUInt32LE(META.free + TREE.pageBytes)
    const second = this.#readMeta(this.pageBytes)
    if (second.readUInt32LE(META.free + TREE.pageBytes) !== this.pageBytes) throw this.#badHeader()
    this.#meta = uint64(second, META.transaction) > uint64(first, META.transaction) ? second : first
    this.#transaction = uint64(this.#meta, META.transaction)
    this.lastPage = uint64(this.#meta, META.lastPage)
    this.main = this.#rootOf(META.main)
    this.free = this.#rootOf(META.free)
  }

  equals(other: Snapshot): boolean {
    return this.#meta.equals(other.#meta)
  }

  /** The first `bytes` from the start of a page, which must be of this kind and this snapshot. */
  readPage(number: number, kind: number, bytes = this.pageBytes): Buffer {
    if (number < 2 || number > this.lastPage) throw this.badPage(number)
    const page = this.file.read(bytes, number * this.pageBytes)
    const sound =
      uint64(page, PAGE.number) === number &&
      uint64(page, PAGE.transaction) <= this.#transaction &&
      (page.readUInt16LE(PAGE.flags) & KIND.mask) === kind
    if (!sound) throw this.badPage(number)
    return page
  }

  badPage(number: number): ShoalError {
    return damaged(this.file.dir, `page ${number} of ${DATA_FILE} is not valid`)
  }

  #readMeta(position: number): Buffer {
    const meta = this.file.read(META.bytes, position)
    const sound =
      (meta.readUInt16LE(PAGE.flags) & KIND.mask) === KIND.meta &&
      meta.readUInt32LE(META.magic) === MAGIC &&
      meta.readUInt16LE(META.version) === DATA_VERSION &&
      PAGE_SIZES.includes(meta.readUInt32LE(META.free + TREE.pageBytes)) &&
      (meta.readUInt16LE(META.free + TREE.flags) & FREE_TREE_FLAGS.mask) === FREE_TREE_FLAGS.wanted &&
      meta.readUInt16LE(META.main + TREE.flags) === 0 &&
      uint64(meta, META.mapBytes) <= MAX_MAP_BYTES &&
      uint64(meta, META.lastPage) >= 1 &&
      Number.isSafeInteger(uint64(meta, META.transaction))
    if (!sound) throw this.#badHeader()
    return meta
  }

  #rootOf(tree: number): Root {
    const depth = this.#meta.readUInt16LE(tree + TREE.depth)
    const empty = this.#meta.readBigInt64LE(tree + TREE.root) === -1n
    if (depth > MAX_TREE_DEPTH || empty !== (depth === 0)) throw this.#badHeader()
    return { page: uint64(this.#meta, tree + TREE.root), depth }
  }

  #badHeader(): ShoalError {
    return damaged(this.file.dir, `the header of ${DATA_FILE} is not valid`)
  }
}

/** A branch or a leaf: a sorted list of nodes, each a key with a child page or a value. A branch's first key is unused. */
export class TreePage {
  readonly number: number
  readonly leaf: boolean
  readonly count: number
  readonly bytes: Buffer
  readonly #snapshot: Snapshot
  readonly #firstNode: number

  constructor(snapshot: Snapshot, number: number, leaf: boolean) {
    this.#snapshot = snapshot
    this.number = number
    this.leaf = leaf
    this.bytes = snapshot.readPage(number, leaf ? KIND.leaf : KIND.branch)
    const lower = this.bytes.readUInt16LE(PAGE.lower)
    this.#firstNode = PAGE.bytes + this.bytes.readUInt16LE(PAGE.upper)
    this.count = lower / 2
    if (lower === 0 || lower % 2 !== 0 || PAGE.bytes + lower > this.#firstNode || this.#firstNode > this.bytes.length)
      throw snapshot.badPage(number)
  }

  /** What the nodes must take up between them. */
  get usedBytes(): number {
    return this.bytes.length - this.#firstNode
  }

  /** Where a node starts. */
  node(index: number): number {
    const node = PAGE.bytes + this.bytes.readUInt16LE(PAGE.bytes + index * 2)
    if (node < this.#firstNode || node + NODE.bytes > this.bytes.length || this.keyEnd(node) > this.bytes.length)
      throw this.#snapshot.badPage(this.number)
    return node
  }

  keyEnd(node: number): number {
    return node + NODE.bytes + this.bytes.readUInt16LE(node + NODE.keyBytes)
  }

  key(index: number): Buffer {
    const node = this.node(index)
    return this.bytes.subarray(node + NODE.bytes, this.keyEnd(node))
  }

  keyText(index: number): string {
    const node = this.node(index)
    return this.bytes.toString('utf8', node + NODE.bytes, this.keyEnd(node))
  }

  /** Below zero if the node's key comes before `key`. Keys are short, so a loop beats a call into Buffer's compare. */
  compare(index: number, key: Uint8Array): number {
    const node = this.node(index)
    const start = node + NODE.bytes
    const length = this.keyEnd(node) - start
    for (let i = 0, shared = Math.min(length, key.length); i < shared; i++) {
      const difference = this.bytes[start + i] - key[i]
      if (difference !== 0) return difference
    }
    return length - key.length
  }

  /** The first node from `low` on whose key is `key` or later, or `count`. */
  search(key: Uint8Array, low = 0): number {
    for (let high = this.count; low < high;) {
      const middle = (low + high) >>> 1
      if (this.compare(middle, key) < 0) low = middle + 1
      else high = middle
    }
    return low
  }

  /** In a branch, the node under which `key` belongs. */
  branchFor(key: Uint8Array): number {
    const index = this.search(key, 1)
    return index < this.count && this.compare(index, key) === 0 ? index : index - 1
  }

  child(index: number): number {
    return this.bytes.readUIntLE(this.node(index), 6)
  }

  /** In a leaf, the size of a value and where it is: at `at` in this page, or after the header of a run of pages. */
  locate(index: number): { bytes: number; at: number; run?: { first: number; span: number } } {
    const node = this.node(index)
    const [bytes, at] = [this.bytes.readUInt32LE(node), this.keyEnd(node)]
    const flags = this.bytes.readUInt16LE(node + NODE.flags)
    if (flags > NODE_OVERFLOWS || at + (flags === NODE_OVERFLOWS ? OVERFLOW.bytes : bytes) > this.bytes.length)
      throw this.#snapshot.badPage(this.number)
    if (flags !== NODE_OVERFLOWS) return { bytes, at }
    const [first, span] = [uint64(this.bytes, at + OVERFLOW.first), uint64(this.bytes, at + OVERFLOW.span)]
    const { lastPage, pageBytes } = this.#snapshot
    if (first < 2 || first + span - 1 > lastPage || PAGE.bytes + bytes > span * pageBytes)
      throw this.#snapshot.badPage(this.number)
    return { bytes, at, run: { first, span } }
  }

  /** A copy. Damage within it is for the value's own checksum to find, so that it costs only that value. */
  value(index: number): Buffer {
    const { bytes, at, run } = this.locate(index)
    if (run) return this.#snapshot.file.read(bytes, run.first * this.#snapshot.pageBytes + PAGE.bytes)
    return Uint8Array.prototype.slice.call(this.bytes, at, at + bytes) as Buffer
  }
}

export function uint64(bytes: Buffer, at: number): number {
  return bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32
}
