// A CommonJS project in TypeScript, which also loads the other module format.
import { ShoalError, createNode, type Node } from 'shoalmesh'
import { simulate } from 'shoalmesh/sim'
import * as testing from 'shoalmesh/testing'

const work = require('./work.cjs')

async function main(): Promise<void> {
  console.log(JSON.stringify([await work.publish(testing), await work.durable(testing)]))
  const mesh = await testing.createTestMesh()
  const node: Node = await mesh.node()
  const other = await import('shoalmesh')
  const error: unknown = await node.publish('a..b').catch((thrown: unknown) => thrown)
  console.log(
    other.createNode === (createNode as unknown),
    other.ShoalError === (ShoalError as unknown),
    error instanceof other.ShoalError,
  )
  await mesh.close()
  console.log((await simulate({ seed: 1 }, async world => void (await world.node()))).violations.length)
}
void main()

export function mistakes(): void {
  // @ts-expect-error The declarations are real, so a wrong option does not compile.
  void createNode({ lanes: ['pigeon'] })
}
