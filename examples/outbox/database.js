// The connection comes from PGHOST, PGUSER and the other variables that psql reads.
import pg from 'pg'

export async function connect() {
  const db = new pg.Client()
  await db.connect()
  // The lock keeps two programs that start together from both making the tables.
  await db.query(`
    BEGIN;
    SELECT pg_advisory_xact_lock(1);
    CREATE TABLE IF NOT EXISTS orders (id bigserial PRIMARY KEY, item text NOT NULL);
    CREATE TABLE IF NOT EXISTS outbox (
      position bigserial PRIMARY KEY,
      id uuid NOT NULL DEFAULT gen_random_uuid(),
      subject text NOT NULL,
      data jsonb NOT NULL
    );
    COMMIT`)
  return db
}
