-- Each device's windows beside those of every reference of the same signal.
CREATE OR REPLACE VIEW paired_windows AS
SELECT
    device.source AS device,
    signal,
    reference.source AS reference,
    night,
    segment,
    start_s,
    reference.rate AS reference_rate,
    device.rate AS device_rate,
    reference.reason AS reference_reason,
    device.reason AS device_reason
FROM windows AS device
JOIN windows AS reference USING (night, signal, segment, start_s)
WHERE device.role = 'device' AND reference.role = 'reference';
