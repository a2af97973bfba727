-- The tables are private and live in lemonwatch_data. The views in lemonwatch are for users.

CREATE TABLE fleets (
    id    integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name  text COLLATE "C" NOT NULL UNIQUE,
    -- The clock by which the fleet's summaries were folded.
    clock text NOT NULL
);

-- No foreign keys on the large tables: their checks would cost more than the inserts.
CREATE TABLE events (
    -- A hash of the event's identity. Fixed, narrow keys keep both indexes quick.
    key            uuid PRIMARY KEY,
    -- A hash of the fleet and unit. It only narrows a search, so a collision is harmless.
    unit_key       bigint NOT NULL,
    received_at    timestamptz NOT NULL DEFAULT now(),
    age            float8,
    time           timestamptz,
    cost           float8,
    downtime_hours float8,
    fleet          integer NOT NULL,
    count          integer,
    prior_failures integer,
    type           smallint NOT NULL,
    unit           text COLLATE "C" NOT NULL,
    id             text COLLATE "C",
    mode           text,
    target         text COLLATE "C",
    target_key     uuid
);
CREATE INDEX events_by_unit ON events (unit_key);
CREATE INDEX retractions ON events (target_key) WHERE target_key IS NOT NULL;

-- The latest revision seen of each row of a change-data-capture source, and the event that it holds.
CREATE TABLE source_rows (
    key      uuid PRIMARY KEY,
    revision bigint[] NOT NULL,
    event    uuid
);
CREATE INDEX source_rows_by_event ON source_rows (event);

-- Room is left in each page so that an update touches no index.
CREATE TABLE units (
    failure_count bigint NOT NULL,
    -- Null once every event of the unit is retracted.
    last_age      float8,
    fleet         integer NOT NULL,
    retired       boolean NOT NULL,
    name          text COLLATE "C" NOT NULL,
    summary       bytea NOT NULL,
    PRIMARY KEY (fleet, name)
) WITH (fillfactor = 45);

-- Units that the fleet's owner has yet to read. It deletes the rows that it has read, so none is
-- missed in whatever order batches commit.
CREATE TABLE changes (
    id    bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    fleet integer NOT NULL,
    units text[] COLLATE "C" NOT NULL
);
CREATE INDEX changes_by_fleet ON changes (fleet);
ALTER TABLE changes ALTER units SET STORAGE EXTERNAL;

CREATE TABLE rejected (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    key         uuid NOT NULL UNIQUE,
    received_at timestamptz NOT NULL DEFAULT now(),
    origin      json NOT NULL,
    reason      text NOT NULL,
    message_key bytea,
    payload     bytea NOT NULL
);

-- The running copies of the daemon. A row is its copy's lease on every fleet that it owns.
CREATE TABLE copies (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    heartbeat timestamptz NOT NULL DEFAULT now(),
    behind    boolean NOT NULL,
    publishes boolean NOT NULL,
    -- The application_name of its sessions.
    sessions  text NOT NULL DEFAULT current_setting('application_name')
);

CREATE TABLE owners (
    fleet integer PRIMARY KEY REFERENCES fleets,
    copy  bigint REFERENCES copies ON DELETE SET NULL,
    -- Grows with each claim. A write must name the copy and the epoch that are current.
    epoch bigint NOT NULL DEFAULT 0
);
CREATE INDEX owners_by_copy ON owners (copy);

-- Derived from the summaries, and written again by whichever copy takes the fleet.
CREATE TABLE reports (
    fleet       integer PRIMARY KEY REFERENCES fleets,
    -- Grows when the fleet's data changes.
    version     bigint NOT NULL,
    refitted_at timestamptz NOT NULL,
    overview    json NOT NULL,
    model       json NOT NULL
);

CREATE TABLE details (
    fleet       integer PRIMARY KEY REFERENCES fleets,
    -- The report's version that this describes.
    version     bigint NOT NULL,
    computed_at timestamptz NOT NULL,
    detail      json NOT NULL,
    ranking     text[] COLLATE "C" NOT NULL
);

CREATE TABLE estimates (
    fleet         integer NOT NULL REFERENCES fleets,
    at            timestamptz NOT NULL,
    unit_count    bigint NOT NULL,
    failure_count bigint NOT NULL,
    lambda        float8,
    beta          float8,
    share         float8,
    PRIMARY KEY (fleet, at)
);

CREATE TABLE flags (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    fleet     integer NOT NULL,
    unit      text COLLATE "C" NOT NULL,
    kind      text NOT NULL,
    -- The name of a warranty rule; empty for the other kinds.
    rule      text NOT NULL,
    reason    text NOT NULL,
    evidence  json NOT NULL,
    raised_at timestamptz NOT NULL DEFAULT now(),
    -- A dismissed flag keeps its row, so that the same evidence does not raise it again.
    status    text NOT NULL DEFAULT 'open' CHECK (status IN ('open', 'acknowledged', 'dismissed')),
    note      text,
    UNIQUE (fleet, unit, kind, rule)
);
CREATE INDEX flags_by_fleet ON flags (fleet, id);

-- Its unsent rows are the outbox.
CREATE TABLE flag_history (
    sequence bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    id       uuid NOT NULL DEFAULT gen_random_uuid(),
    flag     bigint NOT NULL,
    at       timestamptz NOT NULL DEFAULT now(),
    fleet    integer NOT NULL,
    unit     text COLLATE "C" NOT NULL,
    kind     text NOT NULL,
    rule     text NOT NULL,
    state    text NOT NULL CHECK (state IN ('raised', 'cleared', 'acknowledged', 'dismissed')),
    reason   text NOT NULL,
    evidence json NOT NULL,
    note     text,
    unsent   boolean NOT NULL
);
CREATE INDEX flag_history_by_unit ON flag_history (fleet, unit, sequence);
CREATE INDEX outbox ON flag_history (sequence) WHERE unsent;

CREATE SCHEMA IF NOT EXISTS lemonwatch;

CREATE VIEW lemonwatch.events AS
SELECT f.name AS fleet, nullif(e.unit, '') AS unit,
       (ARRAY['start', 'failure', 'usage', 'end', 'retire', 'retract'])[e.type + 1] AS type,
       e.age, e.time, e.id, CASE WHEN e.type = 1 THEN coalesce(e.count, 1) END AS count,
       e.mode, e.cost, e.downtime_hours, e.prior_failures, e.target,
       e.type <> 5 AND EXISTS (SELECT FROM events r WHERE r.target_key = e.key) AS retracted,
       e.received_at
FROM events e JOIN fleets f ON f.id = e.fleet;

CREATE VIEW lemonwatch.units AS
SELECT f.name AS fleet, u.name AS unit, u.last_age, u.failure_count, u.retired
FROM units u JOIN fleets f ON f.id = u.fleet
WHERE u.last_age IS NOT NULL;

CREATE VIEW lemonwatch.fleets AS
SELECT f.name AS fleet, f.clock,
       (r.overview ->> 'unit_count')::bigint AS unit_count,
       (r.overview ->> 'failure_count')::bigint AS failure_count,
       (r.overview #>> '{fit,lambda}')::float8 AS lambda,
       (r.overview #>> '{fit,beta}')::float8 AS beta,
       (r.overview #>> '{fit,theta}')::float8 AS theta,
       r.refitted_at
FROM fleets f LEFT JOIN reports r ON r.fleet = f.id;

CREATE VIEW lemonwatch.flags AS
SELECT g.id, f.name AS fleet, g.unit, g.kind, nullif(g.rule, '') AS rule, g.reason, g.evidence,
       g.raised_at, g.status, g.note
FROM flags g JOIN fleets f ON f.id = g.fleet
WHERE g.status <> 'dismissed';

CREATE VIEW lemonwatch.flag_history AS
SELECT h.sequence, h.id, h.flag AS flag_id, h.at AS time, f.name AS fleet, h.unit, h.kind,
       nullif(h.rule, '') AS rule, h.state, h.reason, h.evidence, h.note
FROM flag_history h JOIN fleets f ON f.id = h.fleet;

CREATE VIEW lemonwatch.rejected AS
SELECT id, received_at, origin, reason, message_key AS key, payload FROM rejected;
