/** Starts a store. Its code and LMDB are loaded by the first call. */
export { createStore } from './create.ts'
