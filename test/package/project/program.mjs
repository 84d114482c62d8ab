// For runtimes and bundlers. Its arguments name the work, in order.
import * as testing from 'shoalmesh/testing'
import work from './work.cjs'

async function main() {
  for (const name of process.argv.slice(2)) console.log(JSON.stringify(await work[name](testing)))
}
main().catch(error => {
  console.log(error.code, error.message)
  process.exitCode = 1
})
