-- One device's windows beside each reference's. Starts are rounded so that two runs can be joined.
SELECT signal, reference, night, segment, round(start_s, 3) AS start_s, reference_rate, device_rate
FROM paired_windows
WHERE device = $device
ORDER BY ALL;
