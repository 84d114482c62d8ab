/** A store on any `Host` and `Storage`. */
export { startStore } from './store.ts'
