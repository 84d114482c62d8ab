/** Reads a store's directory, whether or not the store is running. */
export { backupStore, exportStore, inspectStore, verifyStore } from './operations.ts'
