// Whatever the release offers by name is still there.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { NODE } from '../processes.ts'
import { MixedMesh } from './mixed-mesh.ts'
import { BUILDS, type Build } from './release.ts'

const manifestOf = (build: Build) => JSON.parse(readFileSync(join(BUILDS[build], 'package.json'), 'utf8'))
const ENTRY_POINTS = Object.keys(manifestOf('release').exports).filter(path => path !== './package.json')

/** `samples` show that the list is what it is taken for. */
async function expectKept(list: (build: Build) => Promise<string[]> | string[], samples: string[]) {
  const [released, current] = await Promise.all([list('release'), list('current')])
  expect(released).toEqual(expect.arrayContaining(samples))
  expect(released.filter(name => !current.includes(name))).toEqual([])
}

test('entry points, the command and exported values', async () => {
  const { box } = new MixedMesh()
  const script = `for (const path of process.argv.slice(1))
    for (const [name, value] of Object.entries(await import('shoalmesh' + path.slice(1)))) console.log(path, name, typeof value)`
  const list = async (build: Build) => {
    const child = box.spawn(NODE, ['--input-type=module', '-e', script, ...ENTRY_POINTS], { cwd: join(box.dir, build) })
    expect(await child.exited).toMatchObject({ code: 0 })
    const { exports, bin } = manifestOf(build)
    return [...child.lines, ...Object.keys(exports), ...Object.keys(bin)]
  }
  await expectKept(list, ['. createNode function', './sim simulate function', './package.json', 'shoal'])
})

test('types, their methods, options and fields, and error codes', async () => {
  const list = (build: Build) => {
    const files = ENTRY_POINTS.map(path => join(BUILDS[build], manifestOf(build).exports[path].types))
    const program = ts.createProgram(files, { strict: true, module: ts.ModuleKind.NodeNext, types: [] })
    const checker = program.getTypeChecker()
    const choices = (type: ts.Type) =>
      (type.isUnion() ? type.types : [type]).flatMap(part => (part.isStringLiteral() ? `'${part.value}'` : []))
    const describe = (exported: ts.Symbol) => {
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported
      const type = checker.getDeclaredTypeOfSymbol(symbol)
      const objects = (type.isUnion() ? type.types : [type]).filter(part => !(part.flags & ts.TypeFlags.StringLike))
      const members = objects
        .flatMap(part => part.getProperties())
        // The compiler numbers the members that are named by a symbol.
        .map(member => [member.name.replace(/@\d+$/, ''), checker.getTypeOfSymbol(member)] as const)
        .flatMap(([name, member]) => [name, ...choices(member).map(choice => `${name} ${choice}`)])
      return [exported.name, ...[...choices(type), ...members].map(part => `${exported.name} ${part}`)]
    }
    return files.flatMap((file, at) =>
      checker
        .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!)
        .flatMap(describe)
        .map(name => `${ENTRY_POINTS[at]} ${name}`),
    )
  }
  await expectKept(list, [
    '. Node publish',
    '. PublishOptions mandatory',
    ". PublishOptions stored 'majority'",
    ". ErrorCode 'NO_STORE'",
    './sim simulate',
  ])
})

test('verbs and flags', async () => {
  const mesh = new MixedMesh()
  const list = async (build: Build, words: string[] = []) => {
    const help = await mesh.output(build, ...words, '--help')
    const flags = [...help.matchAll(/^ {2}(?:(-\w), )?(--[\w-]+)( <)?/gm)].flatMap(([, short, long, value]) => [
      `${long}${value ? ' VALUE' : ''}`,
      ...(short ? [short] : []),
    ])
    const verbs = /^Commands:\n((?: .*\n)+)/m.exec(help)?.[1].match(/(?<=^ {2})(?!help\b)\w[\w-]*/gm) ?? []
    const names = [...flags, ...verbs].map(name => [...words, name].join(' '))
    for (const verb of verbs) names.push(...(await list(build, [...words, verb])))
    return names
  }
  await expectKept(list, ['gateway', 'pub --stored', 'store backup --to VALUE', 'store durables remove', '-V'])
})
