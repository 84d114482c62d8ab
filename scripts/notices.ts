import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { DIST } from './layout.ts'

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/
const LICENCE_FILE = /^(licen[cs]e|copying|notice)/i

interface Manifest {
  name: string
  version: string
  license?: string
  homepage?: string
}

/** Writes the licence of every library that has code among `inputs`. */
export function writeNotices(inputs: readonly string[]): void {
  const folders = new Set(inputs.flatMap(input => PACKAGE_FOLDER.exec(input) ?? []))
  const notices = [...new Set([...folders].map(notice))].toSorted()
  const text = ['This package includes code from the libraries below.', ...notices].join(`\n\n${'='.repeat(80)}\n`)
  writeFileSync(join(DIST, 'THIRD-PARTY-NOTICES.txt'), `${text}\n`)
}

function notice(folder: string): string {
  const { name, version, license, homepage } = JSON.parse(
    readFileSync(join(folder, 'package.json'), 'utf8'),
  ) as Manifest
  const texts = readdirSync(folder)
    .filter(file => LICENCE_FILE.test(file))
    .map(file => readFileSync(join(folder, file), 'utf8').trim())
  if (!license && texts.length === 0) throw new Error(`${name} states no licence, so it cannot be bundled`)
  const heading = [`${name} ${version}`, license, homepage].filter(Boolean).join('\n')
  return [heading, ...texts].join('\n\n')
}
