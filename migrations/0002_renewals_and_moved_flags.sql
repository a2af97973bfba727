-- Summaries of format 1 stay as they are. Each fleet's owner folds them again before it decides.

CREATE OR REPLACE VIEW lemonwatch.events AS
SELECT f.name AS fleet, nullif(e.unit, '') AS unit,
       (ARRAY['start', 'failure', 'usage', 'end', 'retire', 'retract', 'renew'])[e.type + 1] AS type,
       e.age, e.time, e.id, CASE WHEN e.type = 1 THEN coalesce(e.count, 1) END AS count,
       e.mode, e.cost, e.downtime_hours, e.prior_failures, e.target,
       e.type <> 5 AND EXISTS (SELECT FROM events r WHERE r.target_key = e.key) AS retracted,
       e.received_at
FROM events e JOIN fleets f ON f.id = e.fleet;

-- The kind that a flag had when it was raised; null until it moves to another.
ALTER TABLE flags ADD raised_as text;

-- The rows that exist have passed a narrower check, so they need not be read.
ALTER TABLE flag_history
    ADD previous_kind text,
    DROP CONSTRAINT flag_history_state_check,
    ADD CONSTRAINT flag_history_state_check
        CHECK (state IN ('raised', 'cleared', 'acknowledged', 'dismissed', 'moved')) NOT VALID;

CREATE OR REPLACE VIEW lemonwatch.flag_history AS
SELECT h.sequence, h.id, h.flag AS flag_id, h.at AS time, f.name AS fleet, h.unit, h.kind,
       nullif(h.rule, '') AS rule, h.state, h.reason, h.evidence, h.note, h.previous_kind
FROM flag_history h JOIN fleets f ON f.id = h.fleet;

-- The moment to which the detail's calendar units had aged.
ALTER TABLE details ADD as_of timestamptz;
