function folded(name: string): string {
  return name.trim().normalize().toLowerCase()
}

/** The name as written, or else the only one that differs from it just in letter case or surrounding space. */
export function findName(names: readonly string[], wanted: string): string | undefined {
  if (names.includes(wanted)) return wanted
  const alike = names.filter(name => folded(name) === folded(wanted))
  return alike.length === 1 ? alike[0] : undefined
}
