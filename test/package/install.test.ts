// Installs the package as users do. It needs the npm registry, so it has a command of its own: `pnpm test:package`.
import { copyFileSync, cpSync, existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { NODE, ROOT, sandbox } from '../processes.ts'
import { pack, run } from './npm.ts'

const SOURCES = {
  'npm pack': pack,
  // A repository of the work tree as it is, so that changes not yet committed are tested too.
  'a git URL': async box => {
    const repository = join(box.dir, 'repository')
    const files = await run(box, ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')
    for (const file of files.split('\0').filter(name => name && existsSync(join(ROOT, name)))) {
      cpSync(join(ROOT, file), join(repository, file))
    }
    const git = (...args) =>
      run(box, repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args)
    await git('init')
    await git('add', '.')
    await git('commit', '--no-gpg-sign', '-m', 'Work tree')
    return `git+file://${repository}`
  },
}

test.each(Object.keys(SOURCES))(
  'installed from %s, it runs the demo, the dashboard, a simulation and a typed program',
  async source => {
    const box = sandbox()
    rmSync(join(box.dir, 'node_modules'), { recursive: true })
    const app = join(box.dir, 'app')
    mkdirSync(app)
    box.write('app/package.json', '{ "type": "module", "private": true }')
    await run(
      box,
      app,
      'npm',
      'install',
      '--prefer-offline',
      await SOURCES[source](box),
      'typescript@5.9',
      '@types/node@20',
    )
    const shoal = join(app, 'node_modules/.bin/shoal')

    copyFileSync(join(ROOT, 'test/package/program.ts'), join(app, 'program.ts'))
    await run(box, app, 'node_modules/.bin/tsc', '--strict', '--module', 'nodenext', '--target', 'es2022', 'program.ts')
    expect(await run(box, app, NODE, 'program.js')).toBe(
      'orders.created {"id":7}\nshoal_published_total 1\nINVALID_SUBJECT\nviolations 0\n',
    )

    expect(await run(box, app, shoal, 'demo')).toContain('No event was lost')
    expect(JSON.parse(await run(box, app, shoal, 'sim', 'chaos', '--seed', '1', '--json')).violations).toEqual([])

    const [url] = /http:\S+/.exec(await box.spawn(shoal, ['dashboard', '--port', '0']).ready())
    const statuses = await Promise.all(['', 'page.js', 'page.css'].map(async path => (await fetch(url + path)).status))
    expect(statuses).toEqual([200, 200, 200])

    const notices = readFileSync(join(app, 'node_modules/shoalmesh/dist/THIRD-PARTY-NOTICES.txt'), 'utf8')
    for (const library of ['libp2p', 'commander', 'uplot']) expect(notices).toMatch(new RegExp(`^${library} \\d`, 'm'))
  },
  300_000,
)
