// LMDB maps its file and trusts it, so a short or overwritten file ends the process with a signal. This reads the
// same structures with ordinary calls first. Offsets are those of LMDB's data version 2, 64-bit and little-endian.
import { closeSync, existsSync, fstatSync, openSync, readSync } from 'node:fs'
import { join } from 'node:path'
import { DATA_FILE } from './directory-format.ts'
import { damaged } from './disk-error.ts'

const MAGIC = 0xbeefc0de
const DATA_VERSION = 2
const PAGE = { number: 0, transaction: 8, flags: 18, lower: 20, upper: 22, span: 20, bytes: 24 }
const META = { magic: 24, version: 28, mapBytes: 40, free: 48, main: 96, lastPage: 144, transaction: 152, bytes: 168 }
const TREE = { pageBytes: 0, flags: 4, depth: 6, root: 40 }
const NODE = { flags: 4, keyBytes: 6, bytes: 8 }
const OVERFLOW = { first: 0, span: 16, bytes: 24 }
const KIND = { branch: 1, leaf: 2, overflow: 4, meta: 8, mask: 0x6f }
const NODE_OVERFLOWS = 1
const FREE_TREE_FLAGS = { wanted: 0x08, mask: 0x307e }
const MAX_TREE_DEPTH = 32
const MAX_MAP_BYTES = 2 ** 46
/** Pages at the end that were freed before they were ever written are counted, but are not in the file. */
const MAX_UNWRITTEN_BYTES = 2 ** 32

/** Checks what LMDB reads as it opens the file. Throws `STORE_DAMAGED`. */
export function checkHeader(dir: string): void {
  withFile(dir, () => {})
}

/**
 * Checks the trees, but not the bytes of values. After `maxReads` pages it goes on with branches only, which still
 * finds any truncation. If a writer is running, the caller must hold a read transaction. Throws `STORE_DAMAGED`.
 */
export function checkPages(dir: string, maxReads: number): void {
  withFile(dir, file => file.checkTrees(maxReads))
}

function withFile(dir: string, use: (file: DataFile) => void): void {
  if (!existsSync(join(dir, DATA_FILE))) throw damaged(dir, `${DATA_FILE} is missing`)
  const descriptor = openSync(join(dir, DATA_FILE), 'r')
  try {
    use(new DataFile(dir, descriptor))
  } finally {
    closeSync(descriptor)
  }
}

class DataFile {
  readonly #dir: string
  readonly #descriptor: number
  readonly #meta: Buffer
  readonly #pageBytes: number
  readonly #lastPage: number
  readonly #pagesInFile: number
  readonly #levels: Buffer[] = []
  /** One bit a page: no page has two owners. */
  readonly #owned: Uint8Array
  #readsLeft = 0

  constructor(dir: string, descriptor: number) {
    this.#dir = dir
    this.#descriptor = descriptor
    const first = this.#readMeta(0)
    this.#pageBytes = first.readUInt32LE(META.free + TREE.pageBytes)
    const second = this.#readMeta(this.#pageBytes)
    if (second.readUInt32LE(META.free + TREE.pageBytes) !== this.#pageBytes) throw this.#badHeader()
    this.#meta = uint64(second, META.transaction) > uint64(first, META.transaction) ? second : first
    this.#lastPage = uint64(this.#meta, META.lastPage)
    const { size } = fstatSync(descriptor)
    this.#pagesInFile = Math.floor(size / this.#pageBytes)
    if (this.#pagesInFile < 2 || this.#lastPage * this.#pageBytes > size + MAX_UNWRITTEN_BYTES) throw this.#truncated()
    this.#owned = new Uint8Array(Math.ceil(this.#pagesInFile / 8))
  }

  checkTrees(maxReads: number): void {
    for (const tree of [META.free, META.main]) {
      const free = tree === META.free
      this.#readsLeft = free || this.#pagesInFile <= this.#lastPage ? Infinity : maxReads
      const depth = this.#meta.readUInt16LE(tree + TREE.depth)
      const empty = this.#meta.readBigInt64LE(tree + TREE.root) === -1n
      if (depth > MAX_TREE_DEPTH || empty !== (depth === 0)) throw this.#badHeader()
      if (!empty) this.#checkPage(uint64(this.#meta, tree + TREE.root), depth, free)
    }
  }

  #readMeta(position: number): Buffer {
    const meta = this.#read(Buffer.alloc(META.bytes), position)
    const pageBytes = meta.readUInt32LE(META.free + TREE.pageBytes)
    const sound =
      (meta.readUInt16LE(PAGE.flags) & KIND.mask) === KIND.meta &&
      meta.readUInt32LE(META.magic) === MAGIC &&
      meta.readUInt16LE(META.version) === DATA_VERSION &&
      [4096, 8192, 16_384, 32_768, 65_536].includes(pageBytes) &&
      (meta.readUInt16LE(META.free + TREE.flags) & FREE_TREE_FLAGS.mask) === FREE_TREE_FLAGS.wanted &&
      meta.readUInt16LE(META.main + TREE.flags) === 0 &&
      uint64(meta, META.mapBytes) <= MAX_MAP_BYTES &&
      uint64(meta, META.lastPage) >= 1 &&
      Number.isSafeInteger(uint64(meta, META.transaction))
    if (!sound) throw this.#badHeader()
    return meta
  }

  /** `height` is 1 for a leaf. */
  #checkPage(number: number, height: number, free: boolean): void {
    this.#own(number, 1)
    const leaf = height === 1
    if (leaf && this.#readsLeft <= 0) return
    const page = (this.#levels[height] ??= Buffer.alloc(this.#pageBytes))
    this.#readPage(page, number, leaf ? KIND.leaf : KIND.branch)
    const lower = page.readUInt16LE(PAGE.lower)
    const upper = page.readUInt16LE(PAGE.upper)
    let unclaimedBytes = page.length - PAGE.bytes - upper
    if (lower === 0 || lower % 2 !== 0 || lower > upper || unclaimedBytes < 0) throw this.#badPage(number)
    for (let slot = 0; slot < lower; slot += 2) {
      const node = PAGE.bytes + page.readUInt16LE(PAGE.bytes + slot)
      if (node < PAGE.bytes + upper || node + NODE.bytes > page.length) throw this.#badPage(number)
      const keyBytes = page.readUInt16LE(node + NODE.keyBytes)
      const value = node + NODE.bytes + keyBytes
      const valueBytes = leaf ? page.readUInt32LE(node) : 0
      const flags = leaf ? page.readUInt16LE(node + NODE.flags) : 0
      const end = value + (flags === NODE_OVERFLOWS ? OVERFLOW.bytes : valueBytes)
      unclaimedBytes -= end - node + ((end - node) & 1)
      if (end > page.length || flags > NODE_OVERFLOWS || (leaf && free && keyBytes !== 8)) throw this.#badPage(number)
      if (!leaf) this.#checkPage(page.readUIntLE(node, 6), height - 1, free)
      else if (flags === NODE_OVERFLOWS) this.#checkOverflow(page.subarray(value, end), valueBytes, free)
      else if (free) this.#checkFreeList(page.subarray(value, end), number)
    }
    if (unclaimedBytes !== 0) throw this.#badPage(number)
  }

  #checkOverflow(reference: Buffer, valueBytes: number, free: boolean): void {
    const first = uint64(reference, OVERFLOW.first)
    const span = uint64(reference, OVERFLOW.span)
    this.#own(first, span)
    if (PAGE.bytes + valueBytes > span * this.#pageBytes) throw this.#badPage(first)
    const head = Buffer.allocUnsafe(PAGE.bytes + (free ? valueBytes : 0))
    this.#readPage(head, first, KIND.overflow)
    if (head.readUInt32LE(PAGE.span) !== span) throw this.#badPage(first)
    if (free) this.#checkFreeList(head.subarray(PAGE.bytes), first)
  }

  /** A count, then page numbers and negated lengths of runs. */
  #checkFreeList(list: Buffer, number: number): void {
    const count = list.length < 8 ? Infinity : uint64(list, 0)
    if ((count + 1) * 8 > list.length) throw this.#badPage(number)
    for (let i = 1; i <= count; i++) {
      if (Math.abs(Number(list.readBigInt64LE(i * 8))) > this.#lastPage) throw this.#badPage(number)
    }
  }

  #own(first: number, span: number): void {
    if (first < 2 || first + span - 1 > this.#lastPage) throw this.#badPage(first)
    if (first + span > this.#pagesInFile) throw this.#truncated()
    for (let number = first; number < first + span; number++) {
      if (this.#owned[number >>> 3] & (1 << (number & 7))) throw this.#badPage(number)
      this.#owned[number >>> 3] |= 1 << (number & 7)
    }
  }

  #readPage(into: Buffer, number: number, kind: number): void {
    this.#readsLeft--
    this.#read(into, number * this.#pageBytes)
    const sound =
      uint64(into, PAGE.number) === number &&
      uint64(into, PAGE.transaction) <= uint64(this.#meta, META.transaction) &&
      (into.readUInt16LE(PAGE.flags) & KIND.mask) === kind
    if (!sound) throw this.#badPage(number)
  }

  #read(into: Buffer, position: number): Buffer {
    if (readSync(this.#descriptor, into, 0, into.length, position) < into.length) throw this.#truncated()
    return into
  }

  #truncated(): Error {
    return damaged(this.#dir, `${DATA_FILE} is truncated`)
  }

  #badHeader(): Error {
    return damaged(this.#dir, `the header of ${DATA_FILE} is not valid`)
  }

  #badPage(number: number): Error {
    return damaged(this.#dir, `page ${number} of ${DATA_FILE} is not valid`)
  }
}

function uint64(bytes: Buffer, at: number): number {
  return bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32
}
