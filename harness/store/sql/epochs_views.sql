-- Each device's epochs beside the reference's, over the time in bed.
CREATE VIEW paired AS
SELECT
    device.source AS device,
    night,
    epoch,
    reference.stage AS reference_stage,
    device.stage AS device_stage,
    reference.label AS reference_label,
    device.label AS device_label
FROM epochs AS device
JOIN epochs AS reference USING (night, epoch)
WHERE device.role = 'device' AND reference.role = 'reference' AND reference.in_bed;
