// Checks the trees of a data file, but not the bytes of values. Everything here throws `STORE_DAMAGED`.
import { KIND, OVERFLOW, PAGE, TreePage, uint64 } from './lmdb-pages.ts'
import type { Snapshot } from './lmdb-pages.ts'

/** Pages at the end that were freed before they were ever written are counted, but are not in the file. */
const MAX_UNWRITTEN_BYTES = 2 ** 32

type TreeName = 'free' | 'main'

/** After `maxReads` pages it goes on with branches only, which still finds any truncation. */
export function checkPages(snapshot: Snapshot, maxReads: number): void {
  const check = new PageCheck(snapshot, maxReads, false)
  for (const tree of ['free', 'main'] as const) for (const _ of check.walk(tree, undefined));
}

/**
 * Checks every page, and pauses after each leaf. If `latest` has moved on meanwhile, it goes on from the same key in
 * the new snapshot. With `ordered`, keys must be in order too: a scan that resumes by key relies on that.
 */
export function* checkPagesInSteps(latest: () => Snapshot, ordered: boolean): Generator<undefined> {
  let check = new PageCheck(latest(), Infinity, ordered)
  for (const tree of ['free', 'main'] as const) {
    for (let walk = check.walk(tree, undefined), step = walk.next(); !step.done; step = walk.next()) {
      yield
      if (check.snapshot === latest()) continue
      check = new PageCheck(latest(), Infinity, ordered)
      if (!step.value) break
      walk = check.walk(tree, step.value)
    }
  }
}

class PageCheck {
  readonly snapshot: Snapshot
  readonly #maxReads: number
  readonly #ordered: boolean
  readonly #pagesInFile: number
  /** One bit a page: no page has two owners. */
  readonly #owned: Uint8Array
  #readsLeft = 0
  #free = false

  constructor(snapshot: Snapshot, maxReads: number, ordered: boolean) {
    this.snapshot = snapshot
    this.#maxReads = maxReads
    this.#ordered = ordered
    const { file, lastPage, pageBytes } = snapshot
    const fileBytes = file.bytes
    this.#pagesInFile = Math.floor(fileBytes / pageBytes)
    if (this.#pagesInFile < 2 || lastPage * pageBytes > fileBytes + MAX_UNWRITTEN_BYTES) throw file.truncated()
    this.#owned = new Uint8Array(Math.ceil(this.#pagesInFile / 8))
  }

  /** Begins at the leaf that `from` belongs in. After each leaf it gives the key at which the next begins, if any. */
  *walk(tree: TreeName, from: Buffer | undefined): Generator<Buffer | undefined> {
    this.#free = tree === 'free'
    this.#readsLeft = this.#free || this.#pagesInFile <= this.snapshot.lastPage ? Infinity : this.#maxReads
    const { page, depth } = this.snapshot[tree]
    if (depth > 0) yield* this.#walk(page, depth, from, undefined, undefined)
  }

  /** `height` is 1 for a leaf. The page's keys lie in [low, high). */
  *#walk(number: number, height: number, from?: Buffer, low?: Buffer, high?: Buffer): Generator<Buffer | undefined> {
    this.#own(number, 1)
    const leaf = height === 1
    if (leaf && this.#readsLeft <= 0) return
    this.#readsLeft--
    const page = new TreePage(this.snapshot, number, leaf)
    this.#checkNodes(page, leaf)
    if (this.#ordered && !this.#free) this.#checkOrder(page, leaf, low, high)
    if (leaf) return yield high
    for (let i = 0; i < page.count; i++) {
      const next = i + 1 < page.count ? page.key(i + 1) : undefined
      if (from && next && this.#compare(next, from) <= 0) continue
      yield* this.#walk(page.child(i), height - 1, from, i > 0 ? page.key(i) : low, next ?? high)
    }
  }

  /** The free tree's keys are little-endian transaction numbers. */
  #compare(a: Buffer, b: Buffer): number {
    return this.#free ? uint64(a, 0) - uint64(b, 0) : a.compare(b)
  }

  #checkNodes(page: TreePage, leaf: boolean): void {
    let unclaimedBytes = page.usedBytes
    for (let i = 0; i < page.count; i++) {
      if (this.#free && (leaf || i > 0) && page.key(i).length !== 8) throw this.snapshot.badPage(page.number)
      const node = page.node(i)
      const bytes = page.keyEnd(node) - node + (leaf ? this.#checkValue(page, i) : 0)
      unclaimedBytes -= bytes + (bytes & 1)
    }
    if (unclaimedBytes !== 0) throw this.snapshot.badPage(page.number)
  }

  #checkOrder(page: TreePage, leaf: boolean, low: Buffer | undefined, high: Buffer | undefined): void {
    const [first, last] = [leaf ? 0 : 1, page.count - 1]
    let sound = first > last || ((!low || page.compare(first, low) >= 0) && (!high || page.compare(last, high) < 0))
    for (let i = first; i < last; i++) sound &&= page.compare(i, page.key(i + 1)) < 0
    if (!sound) throw this.snapshot.badPage(page.number)
  }

  /** Returns the bytes that the value takes up in its leaf. */
  #checkValue(page: TreePage, index: number): number {
    const { bytes, at, run } = page.locate(index)
    if (!run) {
      if (this.#free) this.#checkFreeList(page.bytes.subarray(at, at + bytes), page.number)
      return bytes
    }
    this.#own(run.first, run.span)
    this.#readsLeft--
    const head = this.snapshot.readPage(run.first, KIND.overflow, PAGE.bytes + (this.#free ? bytes : 0))
    if (head.readUInt32LE(PAGE.span) !== run.span) throw this.snapshot.badPage(run.first)
    if (this.#free) this.#checkFreeList(head.subarray(PAGE.bytes), run.first)
    return OVERFLOW.bytes
  }

  /** A count, then page numbers and negated lengths of runs. */
  #checkFreeList(list: Buffer, number: number): void {
    const count = list.length < 8 ? Infinity : uint64(list, 0)
    if ((count + 1) * 8 > list.length) throw this.snapshot.badPage(number)
    for (let i = 1; i <= count; i++) {
      if (Math.abs(Number(list.readBigInt64LE(i * 8))) > this.snapshot.lastPage) throw this.snapshot.badPage(number)
    }
  }

  #own(first: number, span: number): void {
    if (first < 2 || first + span - 1 > this.snapshot.lastPage) throw this.snapshot.badPage(first)
    if (first + span > this.#pagesInFile) throw this.snapshot.file.truncated()
    for (let number = first; number < first + span; number++) {
      if (this.#owned[number >>> 3] & (1 << (number & 7))) throw this.snapshot.badPage(number)
      this.#owned[number >>> 3] |= 1 << (number & 7)
    }
  }
}
