import { isReserved } from './grammar.ts'

/** A Set costs several times an array's memory, so it is used only where searching the array would be slow. */
const MAX_LISTED_VALUES = 2048
/** Up to here a list is copied to grow, because `push` reserves room for 16 more. */
const MAX_EXACT_VALUES = 16

/** One token of a pattern. Most have one child or none, and so need no Map. */
class Branch<T> {
  readonly token: string
  children: Branch<T> | Map<string, Branch<T>> | undefined = undefined
  values: T[] | Set<T> | undefined = undefined

  constructor(token: string) {
    this.token = token
  }

  child(token: string): Branch<T> | undefined {
    const { children } = this
    if (children instanceof Map) return children.get(token)
    return children?.token === token ? children : undefined
  }

  grow(token: string): Branch<T> {
    const child = new Branch<T>(token)
    const { children } = this
    if (children === undefined) this.children = child
    else if (children instanceof Map) children.set(token, child)
    else this.children = new Map<string, Branch<T>>().set(children.token, children).set(token, child)
    return child
  }

  cut(token: string): void {
    const { children } = this
    if (children instanceof Map) {
      children.delete(token)
      if (children.size === 1) this.children = children.values().next().value
    } else this.children = undefined
  }

  put(value: T): boolean {
    const { values } = this
    if (values === undefined) this.values = [value]
    else if (values instanceof Set) return values.size < values.add(value).size
    else if (values.includes(value)) return false
    else if (values.length < MAX_EXACT_VALUES) this.values = values.concat([value])
    else if (values.push(value) > MAX_LISTED_VALUES) this.values = new Set(values)
    return true
  }

  take(value: T): boolean {
    const { values } = this
    if (values instanceof Set) {
      if (!values.delete(value)) return false
      if (values.size < MAX_LISTED_VALUES / 2) this.values = [...values]
      return true
    }
    const at = values?.indexOf(value) ?? -1
    if (values === undefined || at < 0) return false
    if (values.length === 1) this.values = undefined
    else values.splice(at, 1)
    return true
  }
}

/** Finds the values whose patterns match a subject. Patterns and subjects must be well formed. */
export class MatchIndex<T> {
  readonly #root = new Branch<T>('')
  #size = 0

  /** The number of distinct pairs of pattern and value. */
  get size(): number {
    return this.#size
  }

  /** Returns false, and changes nothing, if the pair is already there. */
  add(pattern: string, value: T): boolean {
    let branch = this.#root
    for (const token of pattern.split('.')) branch = branch.child(token) ?? branch.grow(token)
    if (!branch.put(value)) return false
    this.#size++
    return true
  }

  /** Returns whether the pair was there. */
  remove(pattern: string, value: T): boolean {
    const path = [this.#root]
    for (const token of pattern.split('.')) {
      const child = path[path.length - 1].child(token)
      if (child === undefined) return false
      path.push(child)
    }
    if (!path[path.length - 1].take(value)) return false
    this.#size--
    for (let i = path.length - 1; i > 0 && !path[i].values && !path[i].children; i--) path[i - 1].cut(path[i].token)
    return true
  }

  /**
   * A new array with one entry for each matching pair: a value under two matching patterns comes twice. At each token
   * the literal comes before `*`, and `*` before `>`; one pattern's values come in the order they were added.
   */
  match(subject: string): T[] {
    const found: T[] = []
    if (this.#size > 0) collect(this.#root, subject, 0, found)
    return found
  }
}

function collect<T>(branch: Branch<T> | undefined, subject: string, start: number, found: T[]): void {
  if (branch === undefined) return
  if (start > subject.length) {
    if (branch.values) for (const value of branch.values) found.push(value)
    return
  }
  if (branch.children === undefined) return
  const dot = subject.indexOf('.', start)
  const end = dot < 0 ? subject.length : dot
  collect(branch.child(subject.slice(start, end)), subject, end + 1, found)
  if (start === 0 && isReserved(subject)) return
  collect(branch.child('*'), subject, end + 1, found)
  collect(branch.child('>'), subject, subject.length + 1, found)
}
