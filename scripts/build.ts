// Builds dist/. `--js` leaves out the type declarations and the notices, which take most of the time.
import { parseArgs } from 'node:util'
import { bundleCode } from './bundle-code.ts'

const { values } = parseArgs({ options: { js: { type: 'boolean' }, prepare: { type: 'boolean' } } })

// npm runs `prepare` to build an install from git. pnpm runs it after every install in a clone too, for nothing.
const { npm_config_user_agent: agent = '', npm_command: command = '' } = process.env
const needless = values.prepare && agent.startsWith('pnpm/') && !['pack', 'publish'].includes(command)

if (!needless) {
  const inputs = await bundleCode()
  if (!values.js) {
    const { bundleTypes } = await import('./bundle-types.ts')
    const { writeNotices } = await import('./notices.ts')
    await bundleTypes()
    writeNotices(inputs)
  }
}
