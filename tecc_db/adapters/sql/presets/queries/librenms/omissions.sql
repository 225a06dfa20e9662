SELECT fault AS kind, name AS subject FROM reports WHERE fault IS NOT NULL
UNION ALL
SELECT 'shared port', risk_group FROM shared_ports
