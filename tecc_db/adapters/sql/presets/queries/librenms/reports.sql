-- A report is one row of the links table: a port of one device has heard a neighbour.
WITH port_facts AS (
    SELECT port_id, device_id, ifType AS kind,
           COALESCE(NULLIF(ifName, ''), ifDescr, CONCAT('port #', port_id)) AS name,
           deleted = 1 OR COALESCE(ifOperStatus, 'up') <> 'up' AS is_down
    FROM ports
),

device_facts AS (
    SELECT device_id, hostname AS name, disabled = 1 OR status = 0 AS is_down
    FROM devices
    WHERE device_id <> 0
)

SELECT near.device_id AS near_device, near_port.port_id AS near_port,
       near_port.name AS near_name, near_port.kind AS near_kind,
       far.device_id AS far_device, far_port.port_id AS far_port,
       COALESCE(far_port.name, link.remote_port) AS far_name, far_port.kind AS far_kind,
       CONCAT_WS(' ', near.name, near_port.name) AS place,
       CASE WHEN far.device_id IS NULL THEN 'unmonitored'
            WHEN 'tunnel' IN (near_port.kind, far_port.kind) THEN 'tunnel'
            WHEN near.is_down OR far.is_down THEN 'device down'
            WHEN link.active = 0 OR near_port.is_down OR far_port.is_down
              OR link.local_port_id > 0 AND near_port.port_id IS NULL
            THEN 'port down'
       END AS fault
FROM links AS link
LEFT JOIN port_facts AS near_port ON near_port.port_id = link.local_port_id
JOIN device_facts AS near ON near.device_id = COALESCE(near_port.device_id, link.local_device_id)
LEFT JOIN device_facts AS far ON far.device_id = link.remote_device_id
LEFT JOIN port_facts AS far_port
    ON far_port.port_id = link.remote_port_id AND far_port.device_id = link.remote_device_id
WHERE link.remote_device_id <> near.device_id
ORDER BY near_device, near_port, far_device, far_port, far_name, fault
