-- Attributes are objects of text, and null where there are none. Columns without a default rewrite no row.

ALTER TABLE events
    ADD attributes jsonb,
    -- What the message had among its attributes that could not be used, and why.
    ADD attributes_left_out text,
    -- The minutes east of UTC under which the time was written, and null for 0.
    ADD utc_offset smallint;

-- The values that hold. They are in the summary too, and are here to be searched.
ALTER TABLE units ADD attributes jsonb;

CREATE OR REPLACE VIEW lemonwatch.events AS
SELECT f.name AS fleet, nullif(e.unit, '') AS unit,
       (ARRAY['start', 'failure', 'usage', 'end', 'retire', 'retract', 'renew'])[e.type + 1] AS type,
       e.age, e.time, e.id, CASE WHEN e.type = 1 THEN coalesce(e.count, 1) END AS count,
       e.mode, e.cost, e.downtime_hours, e.prior_failures, e.target,
       e.type <> 5 AND EXISTS (SELECT FROM events r WHERE r.target_key = e.key) AS retracted,
       e.received_at, e.attributes_left_out, e.attributes
FROM events e JOIN fleets f ON f.id = e.fleet;

CREATE OR REPLACE VIEW lemonwatch.units AS
SELECT f.name AS fleet, u.name AS unit, u.last_age, u.failure_count, u.retired, u.attributes
FROM units u JOIN fleets f ON f.id = u.fleet
WHERE u.last_age IS NOT NULL;
