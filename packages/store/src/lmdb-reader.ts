import { release } from '@shoal/node/host'
import type { Storage, StorageEntry } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import { quotePath } from './disk-error.ts'
import { PAGE, Snapshot, TreePage, uint64 } from './lmdb-pages.ts'

const MAX_KEY_BYTES = 1000
const MAX_CACHED_PAGES = 256
/** A page that has merged with the next may merge again in the same commit. */
const MERGE_REACH = 2
/** The tree of free pages is one page, unless a snapshot has been pinned for long. */
const MAX_FREE_TREE_READS = 32

/** Looks keys up in a snapshot. A read that meets a bad page throws `STORE_DAMAGED`, and other reads go on working. */
export class LmdbReader implements Storage {
  #snapshot: Snapshot
  /** Kept for one turn of the event loop. */
  readonly #pages = new Map<number, TreePage>()
  #expiring = false

  constructor(snapshot: Snapshot) {
    this.#snapshot = snapshot
  }

  get snapshot(): Snapshot {
    return this.#snapshot
  }

  /** Moves on to the file's last commit. No commit may be under way. */
  refresh(): void {
    this.#pages.clear()
    const latest = new Snapshot(this.#snapshot.file)
    if (!latest.equals(this.#snapshot)) this.#snapshot = latest
  }

  get(key: string): Uint8Array | undefined {
    const found = this.#find(keyBytes(key))
    return found?.leaf.value(found.index)
  }

  has(key: string): boolean {
    return this.#find(keyBytes(key)) !== undefined
  }

  release(value: Uint8Array): void {
    // A small value may lie in Node's pool, beside other buffers.
    if (value.buffer.byteLength > Buffer.poolSize) release(new Uint8Array(value.buffer))
  }

  /** One that is held across a `refresh` goes on from the same key, in the new snapshot. */
  range(start: string, end: string, { reverse = false }: { reverse?: boolean } = {}): Generator<StorageEntry> {
    return this.#scan(start, end, reverse, (leaf, index) => ({ key: leaf.keyText(index), value: leaf.value(index) }))
  }

  /** The same, without reading the values. */
  keys(start: string, end: string, reverse = false): Generator<string> {
    return this.#scan(start, end, reverse, (leaf, index) => leaf.keyText(index))
  }

  /** Reads the pages that LMDB may touch to change `key`, and throws if one is bad. */
  checkPath(key: Buffer, deleting: boolean): void {
    const { page: root, depth } = this.#snapshot.main
    if (depth === 0) return
    let page = this.#page(root, depth)
    for (let height = depth - 1; height > 0; height--) {
      const index = page.branchFor(key)
      if (deleting) this.#checkNeighbours(page, index, height)
      page = this.#page(page.child(index), height)
    }
    const index = page.search(key)
    const run = index < page.count && page.compare(index, key) === 0 ? page.locate(index).run : undefined
    if (!run) return
    // LMDB frees whichever pages the header of a large value names. One that is all zeros names none.
    const head = this.#snapshot.file.read(PAGE.bytes, run.first * this.#snapshot.pageBytes)
    const sound = uint64(head, PAGE.number) === run.first && head.readUInt32LE(PAGE.span) === run.span
    if (!sound && head.some(byte => byte !== 0)) throw this.#snapshot.badPage(run.first)
  }

  /** LMDB checks the root of the tree of free pages, but not the pages that it steps onto below. */
  checkFreeTree(): void {
    let left = MAX_FREE_TREE_READS
    const check = (number: number, height: number): void => {
      left--
      const page = this.#page(number, height)
      for (let i = page.count - 1; height > 1 && i >= 0 && left > 0; i--) check(page.child(i), height - 1)
    }
    const { page, depth } = this.#snapshot.free
    if (depth > 1) check(page, depth)
  }

  async write(): Promise<void> {
    throw new ShoalError('STORE_FAILED', `The store in ${quotePath(this.#snapshot.file.dir)} is open read-only.`)
  }

  async close(): Promise<void> {
    this.#pages.clear()
    this.#snapshot.file.close()
  }

  /**
   * After a deletion LMDB may merge a page with its neighbours, and take a branch's new key from the first leaf under
   * it. It checks none of them: a page of zeros would pass for an empty one, and its keys would be gone without a trace.
   */
  #checkNeighbours(parent: TreePage, index: number, height: number): void {
    for (let i = Math.max(0, index - MERGE_REACH); i < Math.min(parent.count, index + MERGE_REACH + 1); i++) {
      let page = this.#page(parent.child(i), height)
      for (let below = height - 1; below > 0; below--)
        page = this.#page(page.child(i < index ? page.count - 1 : 0), below)
    }
  }

  #find(key: Buffer): { leaf: TreePage; index: number } | undefined {
    const { page: root, depth } = this.#snapshot.main
    if (depth === 0) return undefined
    let page = this.#page(root, depth)
    for (let height = depth - 1; height > 0; height--) page = this.#page(page.child(page.branchFor(key)), height)
    const index = page.search(key)
    return index < page.count && page.compare(index, key) === 0 ? { leaf: page, index } : undefined
  }

  *#scan<T>(start: string, end: string, reverse: boolean, take: (leaf: TreePage, index: number) => T): Generator<T> {
    let [low, high]: Buffer[] = [Buffer.from(start), Buffer.from(end)]
    resume: while (low.compare(high) < 0) {
      const snapshot = this.#snapshot
      if (snapshot.main.depth === 0) return
      for (const leaf of this.#leaves(snapshot.main.page, snapshot.main.depth, low, high, reverse)) {
        const [first, last] = [leaf.search(low), leaf.search(high) - 1]
        for (let i = first; i <= last; i++) {
          const index = reverse ? first + last - i : i
          yield take(leaf, index)
          if (this.#snapshot === snapshot) continue
          if (reverse) high = leaf.key(index)
          else low = Buffer.concat([leaf.key(index), Buffer.of(0)])
          continue resume
        }
      }
      return
    }
  }

  /** The leaves that may hold keys in [low, high). */
  *#leaves(number: number, height: number, low: Buffer, high: Buffer, reverse: boolean): Generator<TreePage> {
    const page = this.#page(number, height)
    if (height === 1) return yield page
    const [first, last] = [page.branchFor(low), page.search(high, 1) - 1]
    for (let i = first; i <= last; i++)
      yield* this.#leaves(page.child(reverse ? first + last - i : i), height - 1, low, high, reverse)
  }

  /** `height` is 1 for a leaf. */
  #page(number: number, height: number): TreePage {
    let page = this.#pages.get(number)
    if (page?.leaf === (height === 1)) return page
    page = new TreePage(this.#snapshot, number, height === 1)
    if (this.#pages.size >= MAX_CACHED_PAGES) this.#pages.clear()
    this.#pages.set(number, page)
    if (!this.#expiring) {
      this.#expiring = true
      setImmediate(() => {
        this.#expiring = false
        this.#pages.clear()
      })
    }
    return page
  }
}

export function keyBytes(key: string): Buffer {
  const bytes = Buffer.from(key)
  if (bytes.length === 0 || bytes.length > MAX_KEY_BYTES) {
    throw new ShoalError('STORE_FAILED', `The storage key ${quote(key)} must have 1 to ${MAX_KEY_BYTES} bytes.`)
  }
  return bytes
}
