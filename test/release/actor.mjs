// A node in a process of its own. It runs the functions that come on standard input, and prints each outcome.
import { createInterface } from 'node:readline'
import { createNode } from 'shoalmesh'

const node = await createNode()
const state = { problems: [] }
node.on('loss', loss => state.problems.push(loss))
node.on('error', error => state.problems.push(`${error.code}: ${error.message}`))
console.log('ready', import.meta.resolve('shoalmesh'))

for await (const line of createInterface({ input: process.stdin })) {
  const { id, source, argument } = JSON.parse(line)
  void Promise.resolve()
    .then(() => new Function(`return ${source}`)()(node, state, argument))
    .then(value => JSON.stringify({ id, value }))
    .catch(error => JSON.stringify({ id, error: `${error.code}: ${error.message}` }))
    .then(console.log)
}
