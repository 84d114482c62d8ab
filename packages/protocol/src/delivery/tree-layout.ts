import { TREE_WIDTH } from './branch.ts'

/**
 * Who is whose child. Members fill a list level by level, as in a heap, so the tree is never deeper than it must be.
 * The last leaf takes the place of a member that goes, and nobody else moves.
 */
export class TreeLayout<Member> {
  readonly members: Member[] = []
  readonly #indexes = new Map<Member, number>()

  /** Undefined stands for the publisher, here and in `childrenOf`. */
  parentOf(member: Member): Member | undefined {
    const index = this.#indexes.get(member)!
    return index < TREE_WIDTH ? undefined : this.members[Math.floor(index / TREE_WIDTH) - 1]
  }

  childrenOf(member: Member | undefined): Member[] {
    const first = member === undefined ? 0 : (this.#indexes.get(member)! + 1) * TREE_WIDTH
    return this.members.slice(first, first + TREE_WIDTH)
  }

  isParent(member: Member): boolean {
    return (this.#indexes.get(member)! + 1) * TREE_WIDTH < this.members.length
  }

  /** The member and all below it. */
  subtreeOf(member: Member): Member[] {
    return [member, ...this.childrenOf(member).flatMap(child => this.subtreeOf(child))]
  }

  add(member: Member): void {
    this.#indexes.set(member, this.members.push(member) - 1)
  }

  /** Returns the leaf that took its place, if one did, and the members whose children have changed. */
  remove(member: Member): { moved: Member | undefined; parents: Member[] } {
    const index = this.#indexes.get(member)!
    const above = [this.parentOf(member), this.parentOf(this.members.at(-1)!)]
    const last = this.members.pop()!
    const moved = last === member ? undefined : last
    this.#indexes.delete(member)
    if (moved) this.#indexes.set((this.members[index] = moved), index)
    return { moved, parents: above.filter((parent): parent is Member => parent !== undefined && parent !== member) }
  }
}
