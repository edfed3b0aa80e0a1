// The tables of the relations benchmark, and the users whose lists and checks it times.

const FOLDERS_IN_TREE = 100
const DOCS_IN_FOLDER = 10
const TREES_IN_ORG = 10

/**
 * `orgs` are the organizations in which the user may read every document. For one who `needsOwnQuery`, the fastest
 * query would take seconds for the other users.
 */
export const USERS = {
  'sees nothing': { id: 'nobody', orgs: [] },
  'sees 35 documents': { id: 'guest', orgs: [] },
  'sees 1,000 by folder': { id: 'lead', orgs: [] },
  'sees 10,000 by role': { id: 'admin', orgs: [7] },
  'sees 200,000 by role': {
    id: 'auditor',
    orgs: Array.from({ length: 20 }, (_, n) => n * 5),
    seesMuch: true,
  },
  'sees 200,000 by folder': { id: 'director', orgs: [], seesMuch: true, needsOwnQuery: true },
}

/**
 * Makes the tables in a schema of their own. Each tree is a root with eleven chains of nine folders, so ten deep.
 * Documents are scattered over the folders, as they are when ids follow the time of creation.
 */
export async function loadTables(client, schema, docs) {
  const folders = docs / DOCS_IN_FOLDER
  const place = `n % ${FOLDERS_IN_TREE}`
  await client.query(`
    CREATE SCHEMA ${schema};
    SET search_path = ${schema};

    CREATE TABLE folders (id integer NOT NULL, parent_id integer, owner_id text NOT NULL);
    INSERT INTO folders
    SELECT n,
      CASE WHEN ${place} = 0 THEN NULL WHEN ${place} % 9 = 1 THEN n - ${place} ELSE n - 1 END,
      CASE WHEN n = 107 THEN 'guest' WHEN n = 300 THEN 'lead' WHEN n % 500 = 0 THEN 'director'
        ELSE 'user' || n % 19997 END
    FROM generate_series(0, ${folders - 1}) n;

    CREATE TABLE docs (id integer NOT NULL, org_id integer NOT NULL, folder_id integer NOT NULL, title text NOT NULL);
    INSERT INTO docs
    SELECT n, folder / ${FOLDERS_IN_TREE * TREES_IN_ORG}, folder, 'Document ' || n
    FROM (SELECT n, (n * 61803::bigint % ${folders}) AS folder FROM generate_series(1, ${docs}) n) scattered;

    CREATE TABLE shares (doc_id integer NOT NULL, user_id text NOT NULL, until timestamptz NOT NULL);
    INSERT INTO shares
    SELECT n * 5, 'user' || n % 19997, now() + (n % 4 * 2 - 1) * interval '1 day'
    FROM generate_series(1, ${docs / 5}) n;
    INSERT INTO shares
    SELECT n * ${docs / 10} - 1, 'guest', now() + (n % 2 * 2 - 1) * interval '1 day'
    FROM generate_series(1, 10) n;

    ALTER TABLE folders ADD PRIMARY KEY (id);
    CREATE INDEX ON folders (parent_id);
    CREATE INDEX ON folders (owner_id);
    ALTER TABLE docs ADD PRIMARY KEY (id);
    CREATE INDEX ON docs (folder_id);
    CREATE INDEX ON docs (org_id);
    ALTER TABLE shares ADD PRIMARY KEY (doc_id, user_id);
    CREATE INDEX ON shares (user_id)`)
  await client.query('VACUUM ANALYZE folders, docs, shares')
}
