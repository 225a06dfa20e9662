-- A device whose links are all down stays, so that it shows as cut off.
SELECT device.device_id AS id, device.name, location.lng + 0e0 AS longitude,
       location.lat + 0e0 AS latitude
FROM (
    SELECT near_device AS device_id FROM reports
    WHERE COALESCE(fault, '') NOT IN ('unmonitored', 'management')
    UNION
    SELECT far_device FROM reports WHERE COALESCE(fault, '') NOT IN ('unmonitored', 'management')
    UNION
    -- Discovery deletes the reports of a neighbour that has gone silent, so a network device that
    -- is down may have none left.
    SELECT device_id FROM devices
    WHERE status = 0 AND $may_forward
      AND device_id NOT IN (SELECT near_device FROM reports)
      AND device_id NOT IN (SELECT far_device FROM reports WHERE far_device IS NOT NULL)
) AS linked
JOIN device_facts AS device ON device.device_id = linked.device_id
LEFT JOIN locations AS location ON location.id = device.location_id
WHERE NOT device.is_disabled
